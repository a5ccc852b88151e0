"""A series' labels: names and values, such as its host or its team, that do not name it."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

Labels = Mapping[str, str]

NO_LABELS: Labels = MappingProxyType({})
MAX_LABELS = 32
MAX_LABEL_LENGTH = 256


def as_labels(pairs: Iterable[tuple[str, object]]) -> dict[str, str]:
    """The pairs that can be labels, in order of name. A bad label never costs an observation."""
    labels = {}
    for name, value in pairs:
        if isinstance(value, str | int | float):
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if 0 < len(name) <= MAX_LABEL_LENGTH and 0 < len(text) <= MAX_LABEL_LENGTH:
                labels[name] = text
    return dict(sorted(labels.items())[:MAX_LABELS])


def labels_text(labels: Labels) -> str:
    """The labels as people write them.

    >>> labels_text({"cluster": "eu", "team": "search"})
    'cluster=eu, team=search'
    """
    return ", ".join(f"{name}={value}" for name, value in labels.items())
