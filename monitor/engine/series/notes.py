"""What the engine knows of a series beyond its arrays. Most series never need any of it."""

from dataclasses import dataclass, field

from monitor.engine.batch import Label


@dataclass(slots=True)
class Drift:
    """A slope, per second, that changed at about the time ``began``."""

    began: int
    before: float
    after: float
    statistic: float


@dataclass(slots=True)
class OpenAlarm:
    """An alarm without a verdict yet. ``count`` and ``onset`` number rows of the history."""

    id: str
    label: Label
    count: int
    onset: int
    look: int = 0
    is_record: bool = False
    drift: Drift | None = None  # if that is what raised it
    index: int = 0
    time: int = 0
    level: float | None = None  # before it, kept for a look that comes after the history has gone


@dataclass(slots=True)
class MissedRun:
    """Where a job first failed to run, and the series' mean and sd while it still ran."""

    index: int
    time: int
    time_before: int
    mean: float
    sd: float


@dataclass(slots=True)
class Resizing:
    """Means from before ``since`` have been multiplied and shifted, to suit a new regime."""

    since: int
    factor: float
    offset: float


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
    resizing: Resizing | None = None
    odd_spell_at: int | None = None  # when the last short regime or missed run ended
    missed_run: MissedRun | None = None
    waiting: list[Waiting] = field(default_factory=list)
    # What each extra trigger has been fed since it last started, from which it is rebuilt.
    trigger_scores: dict[str, list[float]] = field(default_factory=dict)
