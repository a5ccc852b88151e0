"""Read-only copies of an engine's state, for metrics and pages."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.events import Event
from monitor.labels import Labels

STATES = ("learning", "watching", "alarm")


@dataclass(frozen=True, slots=True)
class SeriesTable:
    """One row a series. Times are seconds since 1970, NaN for never."""

    names: list[str]
    state: NDArray[np.int8]  # a position in STATES
    observations: NDArray[np.int64]
    last_value: NDArray[np.float64]
    last_time: NDArray[np.float64]  # by the series' own timestamps
    step: NDArray[np.float64]  # the usual seconds between observations
    last_seen: NDArray[np.float64]  # by the clock, like the next two
    last_alarm: NDArray[np.float64]
    last_break: NDArray[np.float64]
    break_onset: NDArray[np.float64]  # the estimated date, by the series' own timestamps
    detectors: tuple[str, ...]
    ratios: NDArray[np.float64]  # series by detectors; 1 is the threshold, NaN is not in use
    labels: Mapping[str, Labels] = field(default_factory=dict)  # of the series that have any


@dataclass(frozen=True, slots=True)
class SeriesDetail:
    """The recent history of one series, oldest first, in the units that are watched."""

    name: str
    state: str
    model: str  # in words, such as "level, 1 lag, a cycle of 1d"
    indices: NDArray[np.int64]
    times: NDArray[np.float64]  # seconds since 1970
    values: NDArray[np.float64]
    fitted: NDArray[np.float64]  # each regime's level, trend and cycle
    ratios: dict[str, float]  # each detector's statistic over its threshold, now
    ratio_paths: dict[str, NDArray[np.float64]]  # the same by row, NaN where not known
    events: list[Event]  # the latest few
    # The cycle: a row at a given level is expected at its offset plus its gain times that level.
    offsets: NDArray[np.float64] | None = None
    gains: NDArray[np.float64] | None = None
