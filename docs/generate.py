"""Writes the parts of the manual that come from the code: config keys, metrics and the Python API.

Run as ``make docs``. A page marks each such part with ``<!-- generated: NAME -->`` and
``<!-- end -->``; the prose around them is written by hand.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from prometheus_client.metrics import MetricWrapperBase
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import breakline
from monitor.config.fields import Seconds
from monitor.config.keys import every_key
from monitor.config.section import types_in
from monitor.config.settings import Settings
from monitor.config.web import WebSettings
from monitor.metrics.collector import BreaklineCollector
from monitor.metrics.telemetry import Telemetry

FOLDER = Path(__file__).parent
_PACKAGES = ("detectors", "offline", "monitor")
_PART = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def up_to_date(text: str) -> str:
    """A page with each of its generated parts written afresh."""
    return _PART.sub(lambda part: f"{part[1]}{_generated(part[2])}\n{part[3]}", text)


def _generated(name: str) -> str:
    kind, _, subject = name.partition("/")
    return {"config": _config_table, "metrics": _metric_table, "api": _api_entries}[kind](subject)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:]])


def _first_paragraph(docstring: str) -> str:
    return " ".join(docstring.partition("\n\n")[0].split()).replace("``", "`")


@dataclass(frozen=True)
class _Setting:
    field: FieldInfo
    docstring: str | None


def _config_table(section: str) -> str:
    """The keys of one section. ``detection`` is every key that no other section has."""
    own_tables = Settings.__annotations__.keys() - {"model_config"}
    # A rule repeats the keys of detection, and a topic those of [messages].
    names = [
        key.name
        for key in every_key()
        if not key.is_section
        if not key.name.startswith(("rules.", "messages.topics."))
        or key.name.endswith((".match", "rules.labels"))
    ]
    rows = []
    for name in names:
        top = name.partition(".")[0]
        is_twin = name.endswith("_file") and name.removesuffix("_file") in names
        if (top if top in own_tables else "detection") == section and not is_twin:
            setting = _setting(name)
            keys = ", ".join(f"`{each}`" for each in (name, f"{name}_file") if each in names)
            # A rule that has labels needs no match.
            default = "" if name == "rules.match" else _default(setting.field)
            rows.append([keys, default, _meaning(name, setting)])
    return _table(["Key", "Default", "Meaning"], rows)


def _setting(name: str) -> _Setting:
    model: type[BaseModel] = Settings
    *sections, leaf = name.split(".")
    for section in sections:
        annotation = model.model_fields[section].annotation
        model = next(each for each in types_in(annotation) if issubclass(each, BaseModel))
    owner = next(each for each in model.__mro__ if leaf in inspect.get_annotations(each))
    statements = ast.parse(inspect.getsource(owner)).body[0].body
    docstrings = {
        before.target.id: after.value.value
        for before, after in pairwise(statements)
        if isinstance(before, ast.AnnAssign) and isinstance(after, ast.Expr)
    }
    return _Setting(model.model_fields[leaf], docstrings.get(leaf))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, "", (), {}):
        return ""
    if _is_duration(field):
        units = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
        return next(f"`{value / size:g}{unit}`" for unit, size in units.items() if not value % size)
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return f"{value:,.10g}"
    return ", ".join(f"`{each}`" for each in (value if isinstance(value, tuple) else [value]))


def _is_duration(field: FieldInfo) -> bool:
    return Seconds.__metadata__[0] in field.metadata


def _meaning(name: str, setting: _Setting) -> str:
    if setting.docstring is None:
        raise LookupError(f"the config key {name} needs a docstring under its field")
    meaning, field = _first_paragraph(setting.docstring), setting.field
    choices = [f"`{each}`" for each in _choices(field.annotation)]
    if any(each not in meaning + _default(field) for each in choices):
        meaning += f" The choices are {', '.join(choices)}."
    bounds = dict(_bounds([field.annotation, *field.metadata]))
    if len(bounds) == 2 and not _is_duration(field):
        meaning += f" From {bounds['ge']:,} to {bounds['le']:,}."
    return meaning


def _choices(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    else:
        for inner in get_args(annotation):
            yield from _choices(inner)


def _bounds(parts: Any) -> Iterator[tuple[str, int]]:
    for part in parts:
        yield from ((side, getattr(part, side)) for side in ("ge", "le") if hasattr(part, side))
        yield from _bounds(part.metadata if isinstance(part, FieldInfo) else get_args(part))


def _metric_table(_: str) -> str:
    telemetry = Telemetry()
    # A family that has no sample yet does not show its labels.
    declared = {
        each._name: each._labelnames
        for each in vars(telemetry.instruments).values()
        if isinstance(each, MetricWrapperBase)
    }
    rows = []
    for family in BreaklineCollector(telemetry, WebSettings()).collect():
        labels = declared.get(family.name) or getattr(family, "_labelnames", ())
        labels = labels or (family.samples[0].labels if family.type == "info" else ())
        name = family.name.removeprefix("breakline_")
        name += {"counter": "_total", "info": "_info"}.get(family.type, "")
        spelt = f"`{name}{{{','.join(labels)}}}`" if labels else f"`{name}`"
        if not name.startswith("process_"):
            rows.append(
                [spelt, family.documentation + " A histogram." * (family.type == "histogram")]
            )
    return _table(["Metric", "Meaning"], sorted(rows))


def _api_entries(_: str) -> str:
    exports = {name: getattr(breakline, name) for name in breakline.__all__ if name[0] != "_"}
    functions = [_entry(name, each) for name, each in exports.items() if inspect.isfunction(each)]
    classes = [_entry(name, each) for name, each in exports.items() if inspect.isclass(each)]
    return "\n\n".join(["## Functions", *functions, "## Classes", *classes])


def _entry(name: str, export: Any) -> str:
    """The call, the first paragraph of the docstring, and a class's public members."""
    is_made_by_users = inspect.isfunction(export) or not (
        hasattr(export, "__dataclass_fields__") or issubclass(export, Exception)
    )
    call = f"`{_signature(export)}`" if is_made_by_users else ""
    entry = f"**`{name}`**{call}\\\n{_first_paragraph(inspect.getdoc(export))}"
    members = ", ".join(_members(export)) if inspect.isclass(export) else ""
    return f"{entry}\nMembers: {members}." if members else entry


def _signature(function: Any) -> str:
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _members(kind: type) -> Iterator[str]:
    ours = [each for each in kind.__mro__ if each.__module__.partition(".")[0] in _PACKAGES]
    fields = getattr(kind, "__dataclass_fields__", {})
    names = dict.fromkeys([*fields, *sorted(name for each in ours for name in vars(each))])
    if hasattr(kind, "drift_detected"):  # the one member of river's that users need
        names["drift_detected"] = None
    for name in names:
        if not name.startswith("_"):
            yield f"`{name}()`" if callable(getattr(kind, name, None)) else f"`{name}`"


if __name__ == "__main__":
    for page in FOLDER.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        if (fresh := up_to_date(text)) != text:
            page.write_text(fresh, encoding="utf-8")
            print(f"wrote {page.name}")
