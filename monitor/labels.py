"""A series' labels: names and values, such as its host or its team, that do not name it."""

import logging
from collections.abc import Collection, Iterable, Mapping
from types import MappingProxyType

log = logging.getLogger(__name__)

Labels = Mapping[str, str]

NO_LABELS: Labels = MappingProxyType({})
MAX_LABELS = 32
MAX_LABEL_LENGTH = 256

_MOST_WARNINGS, _SHOWN_LENGTH = 32, 60
_warned: set[str] = set()


def as_labels(pairs: Iterable[tuple[str, object]]) -> dict[str, str]:
    """The pairs that can be labels, in order of name. A bad label never costs an observation."""
    labels = {}
    for name, value in pairs:
        if isinstance(value, str | int | float):
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if max(len(name), len(text)) > MAX_LABEL_LENGTH:
                _warn(name, f"its name or value is over {MAX_LABEL_LENGTH} characters")
            elif name and text:
                labels[name] = text
    return dict(sorted(labels.items()))


def limited(labels: Labels, needed: Collection[str]) -> Labels:
    """What a live feed's series may keep: the ``needed`` labels, and then the first by name."""
    if len(labels) <= MAX_LABELS:
        return labels
    others = [name for name in labels if name not in needed and name != "__name__"]
    left_out = others[max(MAX_LABELS - (len(labels) - len(others)), 0) :]
    for name in left_out:
        _warn(name, f"a series has over {MAX_LABELS}. Those that the config names are kept")
    return {name: labels[name] for name in sorted(labels.keys() - left_out)}


def _warn(name: str, cause: str) -> None:
    """Once for each label, since every message would repeat it."""
    name = name[:_SHOWN_LENGTH]
    if name not in _warned and len(_warned) < _MOST_WARNINGS:
        _warned.add(name)
        log.warning("the label %r is left out: %s", name, cause)


def labels_text(labels: Labels) -> str:
    """The labels as people write them.

    >>> labels_text({"cluster": "eu", "team": "search"})
    'cluster=eu, team=search'
    """
    return ", ".join(f"{name}={value}" for name, value in labels.items())
