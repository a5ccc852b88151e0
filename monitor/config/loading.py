"""Builds the settings from a TOML file, the environment and flags, in rising priority."""

import json
import logging
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from detectors.errors import InputError
from monitor.config.keys import Key, every_key, nearest_key
from monitor.config.settings import Settings

log = logging.getLogger(__name__)

PREFIX = "BREAKLINE_"
MAX_CONFIG_BYTES = 1 << 20
_FLAGS = "the command line"

Tree = dict[str, Any]


def load_settings(
    path: Path | str | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """Validate the merged layers. In ``overrides``, None stands for a flag that was not given."""
    layers = [(str(path), _read_toml(Path(path)))] if path is not None else []
    layers += _environment()
    return _validated([*layers, (_FLAGS, _without_none(overrides or {}))])


def library_settings(path: Path | None, arguments: Mapping[str, Any]) -> Settings:
    """The settings of a Python program, which the environment does not change."""
    layers = [(str(path), _read_toml(path))] if path is not None else []
    return _validated([*layers, ("the arguments", _without_none(arguments))])


def _validated(layers: list[tuple[str, Tree]]) -> Settings:
    merged: Tree = {}
    for _, layer in layers:
        merged = _merge(merged, layer)
    try:
        return Settings.model_validate(_checked_top_level(merged, layers))
    except ValidationError as error:
        problems = [_explain(problem, layers) for problem in _root_causes(error.errors())]
        raise InputError("; ".join(dict.fromkeys(problems))) from None


def _read_toml(path: Path) -> Tree:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
        if len(content) > MAX_CONFIG_BYTES:
            raise ValueError(f"it is over the limit of {MAX_CONFIG_BYTES:,} bytes")
        is_utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text, which TOML requires") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _environment() -> Iterator[tuple[str, Tree]]:
    """One layer for each variable that names a key, such as BREAKLINE_KAFKA__GROUP."""
    keys = {key.name: key for key in every_key() if not key.in_list}
    for variable, text in sorted(os.environ.items()):
        if not variable.upper().startswith(PREFIX):
            continue
        name = variable[len(PREFIX) :].lower().replace("__", ".")
        if name in keys:
            value = _from_text(variable, text, keys[name])
            for part in reversed(name.split(".")):
                value = {part: value}
            yield variable, value
        # Kubernetes sets BREAKLINE_PORT and the like for a service of this name: only a near
        # miss is worth a word, and none is an error.
        elif nearest := nearest_key(name, list(keys), cutoff=0.85):
            meant = PREFIX + nearest.upper().replace(".", "__")
            log.warning("%s is not a setting and is ignored; did you mean %s?", variable, meant)


def _from_text(variable: str, text: str, key: Key) -> Any:
    if not (key.is_compound and text.lstrip().startswith(("[", "{"))):
        return text
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{variable} is not valid JSON: {error}") from None


def _without_none(tree: Mapping[str, Any]) -> Tree:
    kept = {k: _without_none(v) if isinstance(v, Mapping) else v for k, v in tree.items()}
    return {key: value for key, value in kept.items() if value is not None and value != {}}


def _merge(below: Tree, above: Tree) -> Tree:
    merged = below | above
    for key in below.keys() & above.keys():
        if isinstance(below[key], dict) and isinstance(above[key], dict):
            merged[key] = _merge(below[key], above[key])
    return merged


def _checked_top_level(merged: Tree, layers: list[tuple[str, Tree]]) -> Tree:
    """BaseSettings would take a key such as ``_env_file`` as an argument of its own."""
    for key in merged:
        if key.startswith("_"):
            raise InputError(f"{_origin((key,), layers)}: {_unknown(key, key)}")
    return merged


def _root_causes(problems: list[ErrorDetails]) -> list[ErrorDetails]:
    """Leave out a list that is too short only because its items were refused."""
    parents = {problem["loc"][:-1] for problem in problems}
    return [each for each in problems if each["type"] != "too_short" or each["loc"] not in parents]


def _explain(problem: ErrorDetails, layers: list[tuple[str, Tree]]) -> str:
    keys = {key.name: key for key in every_key()}
    shown = name = ""
    for part in problem["loc"]:
        if isinstance(part, int):
            shown += f"[{part + 1}]" if name in keys and keys[name].is_section else ""
        elif problem["type"] == "extra_forbidden" or f"{name}.{part}".lstrip(".") in keys:
            name, shown = f"{name}.{part}".lstrip("."), f"{shown}.{part}".lstrip(".")
    origin = _origin(problem["loc"], layers)
    if problem["type"] == "extra_forbidden":
        return f"{origin}: {_unknown(name, shown)}"
    if origin == _FLAGS and name:
        shown = name.rpartition(".")[2].replace("_", "-")
    return ": ".join(filter(None, (origin, shown, _cause(problem, keys.get(name)))))


def _unknown(name: str, shown: str) -> str:
    nearest = nearest_key(name, [key.name for key in every_key()], cutoff=0.0)
    return f"unknown key {shown}; the nearest valid key is {nearest}"


def _cause(problem: ErrorDetails, key: Key | None) -> str:
    if problem["type"] == "missing":
        return "this key is required"
    if problem["type"] in ("model_type", "tuple_type") and key and key.is_section:
        heading = f"[[{key.name}]]" if problem["type"] == "tuple_type" else f"[{key.name}]"
        return f"should be a table under the heading {heading}"
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    given = problem["input"]
    # An address may carry a password, and must not be echoed any more than a secret.
    is_private = key is None or key.is_secret or "@" in str(given)
    if problem["type"] == "value_error" or is_private or isinstance(given, dict):
        return cause
    return f"{cause}, not {given!r:.60}"


def _origin(location: tuple[int | str, ...], layers: list[tuple[str, Tree]]) -> str:
    """The layer that sets the most of a key's path; of several, the one that wins."""

    def depth(layer: tuple[str, Tree]) -> int:
        node: object = layer[1]
        for reached, part in enumerate(location):
            if not isinstance(node, dict) or part not in node:
                return reached
            node = node[part]
        return len(location)

    used = [layer for layer in reversed(layers) if layer[1]]
    return max(used, key=depth)[0] if location and used else ""
