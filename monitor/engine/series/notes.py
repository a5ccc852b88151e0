"""What the engine knows of a series beyond its arrays. Most series never need any of it."""

from dataclasses import dataclass, field

from monitor.engine.batch import Label


@dataclass(slots=True)
class OpenAlarm:
    """An alarm without a verdict yet. ``count`` and ``onset`` number rows of the history."""

    id: str
    label: Label
    count: int
    onset: int
    look: int = 0


@dataclass(slots=True)
class Waiting:
    """A row in the buffer that puts a series in time order."""

    time: int
    value: float
    label: Label
    regressors: list[float]


@dataclass(slots=True)
class Notes:
    """Stored with the series, field by field."""

    alarm: OpenAlarm | None = None
    # The latest events, as JSON, for pages.
    events: list[str] = field(default_factory=list)
    # The count and signed size of recent excursions, against which the next one is judged.
    excursions: list[tuple[int, float]] = field(default_factory=list)
    # The lengths of the cycles that are tracked, in microseconds or rows.
    periods: list[int] = field(default_factory=list)
    # Buckets before this one were copied from the coarse ring, and so are blurred.
    blurred_until: int = 0
    waiting: list[Waiting] = field(default_factory=list)
    # What each extra trigger has been fed since it last started, from which it is rebuilt.
    trigger_scores: dict[str, list[float]] = field(default_factory=dict)
