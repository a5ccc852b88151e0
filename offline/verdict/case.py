"""What a verdict is given, and what it can find. Positions count rows of the evidence."""

from dataclasses import dataclass

from detectors.numerics.compiled import Floats, Record

# The verdict looks at these multiples of ``lasting_after`` observations after the alarm.
LOOKS = (1, 3, 9)
INTERVAL_LEVEL = 0.95


@dataclass(frozen=True, slots=True)
class Evidence:
    """The current regime as far as it is remembered, then the observations since the alarm."""

    times: Floats  # seconds
    values: Floats  # less the cycle, if there is one
    scales: Floats  # the cycle's relative noise
    regressors: Floats  # one to a row
    usual_moves: Floats  # of the level and of the roughness, for each span
    raw: Floats
    gains: Floats  # by which the cycle multiplies the level
    stuck_at: int | None  # where a run of one value began, if it is too long and has not ended
    too_many_zeros: int  # in a row
    is_baseline_unsure: bool  # a cycle may be unknown, so only what is abrupt counts
    is_noise_unsure: bool  # the same for a cycle in the noise
    is_new_kind_of_day: bool  # the first weekend, or the first working day after one
    least_noise_ratio: float  # a smaller change in the noise may be the baseline's own error
    daily_drift: float  # a smaller change of level may be one day's difference from the next
    earlier: Floats  # the values of the regimes before this one
    recent_alarms: float  # recent alarms that were no break, beyond those that chance explains
    names: tuple[str, ...]  # of the regressors
    plan: Record
    state: Record  # a copy of the live model
    onset: int  # where the detector's evidence began
    alarm: int
    lasting_after: int
    look: int
    is_last_look: bool


@dataclass(frozen=True, slots=True)
class Shift:
    """One thing that changed. ``effect`` is its signed size in the units of the series."""

    aspect: str
    before: float
    after: float
    effect: float


@dataclass(frozen=True, slots=True)
class Confirmed:
    """A lasting change, whose new regime is at rest from ``settled`` until ``end``."""

    date: int
    settled: int
    end: int
    interval: tuple[int, int]
    probabilities: Floats
    shifts: tuple[Shift, ...]
    p_value: float
    is_stuck: bool = False
    is_abrupt: bool = False
    is_on_trend: bool = False


@dataclass(frozen=True, slots=True)
class Excursion:
    """The series was away from ``start`` and back at ``end``."""

    start: int
    end: int
    peak: float  # the largest signed departure from the regime
    size: float  # the root of the summed squared departures
    p_value: float
    is_outage: bool = False


@dataclass(frozen=True, slots=True)
class Unconfirmed:
    """No change. Rows from ``judged`` on may still count towards the next alarm."""

    p_value: float
    judged: int
    reason: str = "no-change"


# None asks for another look.
Finding = Confirmed | Excursion | Unconfirmed | None
