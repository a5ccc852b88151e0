"""What an engine tells the grouper."""

import json
from typing import Literal

import msgspec

Kind = Literal["present", "unusual", "recovered", "settled", "silent", "clock"]

# Scores are log-odds. A row gives a signal above the least, and no scope outweighs a certain one.
NO_SCORE, LEAST_SCORE, CERTAIN = -100.0, -5.5, 100.0


class Signal(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """Times are microseconds since 1970 UTC, in the data's own time.

    ``present``
        The series is being watched. It says so once in each ``lasts`` since 1970.
    ``unusual``
        It is far from its forecast. Without further word that holds for ``lasts``.
    ``silent``
        Its feed has gone on without it since ``began``.
    ``recovered``, ``settled``
        It is back, or its new level has become its forecast.
    ``clock``
        The source has sent all its signals up to ``time``.
    """

    kind: Kind
    time: int
    source: str = ""
    scope: dict[str, str] = {}
    series: str = ""
    labels: dict[str, str] = {}
    # How the input spells a time near this one.
    spelling: str | int | float | None = None
    # The usual time between the series' observations.
    step: int = 0
    lasts: int = 0
    began: int = 0
    # That this begins an incident, and why, as ``reasons.pack_reasons`` writes it.
    score: float = NO_SCORE
    reasons: int = 0
    # Whether the series is away from its former level in this very row.
    is_out: bool = False
    # The scope learns from such a signal, which opens no incident.
    is_warming_up: bool = False
    # The change in proportion to the level.
    size: float = 0.0
    observed: float = 0.0
    expected: float = 0.0
    low: float = 0.0
    high: float = 0.0

    @property
    def is_fall(self) -> bool:
        return self.kind == "silent" or self.observed < self.expected

    @property
    def key(self) -> str:
        """The scope as text."""
        return scope_key(self.scope)


def scope_key(scope: dict[str, str]) -> str:
    """The same text for the same labels, in whatever order."""
    return json.dumps(scope, sort_keys=True, separators=(",", ":")) if scope else "{}"
