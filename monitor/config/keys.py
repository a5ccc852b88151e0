"""The list of valid config keys, taken from the settings classes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache

from pydantic import BaseModel, SecretStr

from monitor.config.section import types_in
from monitor.config.settings import Settings


@dataclass(frozen=True)
class Key:
    """A key by its dotted name, such as ``kafka.group``."""

    name: str
    is_section: bool
    is_compound: bool  # a section, a list or a table
    is_secret: bool
    in_list: bool  # under a heading that repeats, such as [[rules]]


@cache
def every_key() -> tuple[Key, ...]:
    """All keys and sections, in the order of their declaration."""
    return tuple(_keys_of(Settings, "", in_list=False))


def nearest_key(name: str, valid: Sequence[str], *, cutoff: float) -> str | None:
    """The closest of ``valid``: a misspelling of the key, or the key under its right section."""
    section, _, leaf = name.lower().replace("-", "_").rpartition(".")

    def likeness(other: str) -> float:
        other_section, _, other_leaf = other.rpartition(".")
        whole = SequenceMatcher(None, name.lower(), other).ratio()
        own = SequenceMatcher(None, leaf, other_leaf).ratio()
        if section == other_section:
            return max(own, 0.8 if leaf in other_leaf or other_leaf in leaf else 0.0)
        return 0.8 * own + 0.04 * whole if section else max(whole, 0.8 * own + 0.04 * whole)

    best = max(valid, key=likeness)
    return best if likeness(best) >= cutoff else None


def _keys_of(model: type[BaseModel], prefix: str, *, in_list: bool) -> Iterator[Key]:
    for field_name, field in model.model_fields.items():
        name = prefix + (field.alias or field_name)
        types = list(types_in(field.annotation))
        sections = [each for each in types if issubclass(each, BaseModel)]
        is_list = tuple in types or list in types
        is_compound = is_list or dict in types or bool(sections)
        yield Key(name, bool(sections), is_compound, SecretStr in types, in_list)
        for section in sections:
            yield from _keys_of(section, f"{name}.", in_list=in_list or is_list)
