"""The arrays in which the engine keeps its series, beside the detectors' own.

Stored state names each field. A new one opens as 0, or as the default of ``Cohort.fresh``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats
from detectors.registry import NAMES
from monitor.engine.signals.layout import SIGNALLER

MICROSECONDS = 1_000_000
HOUR = 3_600 * MICROSECONDS
DAY = 24 * HOUR
WEEK = 7 * DAY
NEVER = 2**62

LEARNING, WATCHING, IN_ALARM = range(3)

# Why the kernel handed a series back before its rows were used up.
DONE, ALARM, LOOK, REVIEW, CYCLE, HELD, STEPPED = range(7)

COUNTERS = (
    "observations",
    "missing",
    "late",
    "repeated",
    "reordered",
    "gaps",
    "clock_resets",
    "counter_resets",
    "out_of_domain",
    "too_many_series",
)
(
    OBSERVATIONS,
    MISSING,
    LATE,
    REPEATED,
    REORDERED,
    GAPS,
    CLOCK_RESETS,
    COUNTER_RESETS,
    OUT_OF_DOMAIN,
    TOO_MANY_SERIES,
) = range(len(COUNTERS))

# Sixteen days of half hours: enough to see a week repeat.
COARSE_BUCKETS = 768
MOST_PERIODS = 4
# The scale of a bin in which the cycle moves too fast to be forecast; its rows are not judged.
UNFORECAST = 0.0
# For pages, each detector's ratio is kept once in this many rows, in this many steps to 1.
PATH_STRIDE, PATH_STEPS = 8, 64
PATHS = len(NAMES)

POLICY = np.dtype(
    [
        ("warmup", "<i8"),
        ("counter", "?"),
        ("log", "?"),
        ("difference", "?"),
        ("drops_repeated", "?"),
        ("drops_late", "?"),
        ("single_steps", "?"),
    ],
    align=True,
)

TRACK = np.dtype(
    [
        ("index", "<i8"),  # rows given, usable or not
        ("count", "<i8"),  # rows put in the history
        ("last_index", "<i8"),  # of the newest of those
        ("phase", "<i8"),
        # The next six are counts.
        ("comparable_from", "<i8"),  # earlier rows had another cycle, or another clock
        ("regime_start", "<i8"),
        ("judged", "<i8"),  # earlier rows have had their verdict
        ("learn_due", "<i8"),
        ("look_due", "<i8"),
        ("cycle_due", "<i8"),
        # The latest break's time, or its index if the cycle counts rows.
        ("regime_position", "<i8"),
        ("timed", "<i8"),
        ("last_time", "<i8"),
        ("before_leap", "<i8"),
        ("late_run", "<i8"),
        ("last_step", "<f8"),
        ("pace", "<f8"),
        ("last_reading", "<f8"),
        ("reading_time", "<i8"),
        ("last_level", "<f8"),
        ("last_value", "<f8"),
        ("last_seen", "<f8"),
        ("is_held", "?"),
        ("is_changed", "?"),
        ("is_interruptible", "?"),  # the open alarm has had its first look
        ("is_by_index", "?"),  # whether the cycle counts rows instead of time
        ("detector", "i1"),
        ("bins", "<i4", MOST_PERIODS),  # of each period in use, longest first
        ("block", "<i8"),  # where the cycle's arrays start in the buffers
        ("buckets", "<i8"),  # the length of the cycle's ring; 0 without a cycle
        ("recent_alarms", "<f8"),  # recent alarms that were no break, fading; as of ``judged``
        ("last_alarm", "<f8"),
        ("last_break", "<f8"),
        ("break_onset", "<f8"),
    ],
    align=True,
)

# Packed, because the history is most of a series' memory.
ROW = np.dtype([("time", "<i8"), ("value", "<f8"), ("skipped", "<u2"), ("is_left_out", "?")])
MOST_SKIPPED = 65_535

# The position of a ring of bucket means. Buckets are numbered from ``anchor``.
CURSOR = np.dtype(
    [
        ("anchor", "<i8"),
        ("width", "<i8"),  # 0 until the ring is in use
        ("head", "<i8"),  # the bucket being filled
        ("first", "<i8"),
        ("origin", "<f8"),  # subtracted from values, so that 32 bits are enough
        ("total", "<f8"),
        ("filled", "<i8"),
    ]
)
COARSE, FINE = range(2)

# A series' consecutive places in a batch that has been ordered by series.
RUN = np.dtype([("slot", "<i8"), ("next", "<i8"), ("end", "<i8"), ("stop", "<i8")])


class Tracks(NamedTuple):
    """The first axis of every array is the series."""

    tracks: NDArray[Any]
    cursors: NDArray[Any]
    history: NDArray[Any]
    regressors: Floats
    paths: NDArray[np.uint8]
    coarse: NDArray[np.float32]
    signallers: NDArray[Any]


def history_length(warmup: int, lasting_after: int) -> int:
    """Room for the last look at an alarm, with a reference before it."""
    rows = max(warmup, 9 * lasting_after + max(594, 3 * lasting_after))
    return -(-rows // PATH_STRIDE) * PATH_STRIDE


def allocate(series: int, history: int, regressors: int) -> Tracks:
    """Zeroed arrays."""
    return Tracks(
        np.zeros(series, TRACK),
        np.zeros((series, 2), CURSOR),
        np.zeros((series, history), ROW),
        np.zeros((series, history, regressors)),
        np.zeros((series, history // PATH_STRIDE, PATHS), np.uint8),
        np.zeros((series, COARSE_BUCKETS), np.float32),
        np.zeros(series, SIGNALLER),
    )
