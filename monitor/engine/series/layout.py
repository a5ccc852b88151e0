"""The arrays in which the engine keeps its series, beside the detectors' own.

Stored state names each field. A new one opens as 0, or as the default of ``Cohort.fresh``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers
from detectors.registry import NAMES

MICROSECONDS = 1_000_000
NEVER = 2**62

LEARNING, WATCHING, IN_ALARM = range(3)

# Why the kernel handed a series back before its rows were used up.
DONE, ALARM, LOOK, REVIEW, CYCLE, HELD, STEPPED, STUCK, STAMP, RECORD, MOVE = range(11)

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

# The rings in which cycles are sought: 16 days of half hours, buckets of 20 rows for a fast feed,
# and half a year of days. Only a fast feed has the second, so it is a block in the pool.
COARSE, MEDIUM, DAYS = range(3)
BUCKETS = (768, 576, 192)
NO_BLOCK = -1
MOST_CYCLES = 4
# What a cycle's position is counted in. The last two follow local time.
BY_TIME, BY_ROWS, CALENDAR, MONTHLY = range(4)
# The scale of a row that the baseline cannot forecast.
UNJUDGED = 0.0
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
        ("first_time", "<i8"),  # on the present clock
        ("timed", "<i8"),
        ("last_time", "<i8"),
        ("before_leap", "<i8"),
        ("late_run", "<i8"),
        ("last_step", "<f8"),
        ("pace", "<f8"),
        ("earlier_pace", "<f8"),  # before the last step, which may prove to be a stray time's
        ("irregular", "<i8"),  # a bit for each counter of which the log has yet to name it
        ("last_reading", "<f8"),
        ("reading_time", "<i8"),
        ("last_level", "<f8"),
        ("last_value", "<f8"),
        ("last_seen", "<f8"),
        ("is_held", "?"),
        ("is_changed", "?"),
        ("detector", "i1"),
        ("cycles", "i1"),  # how many are in use
        ("has_days_off", "?"),
        ("began_with_trend", "?"),  # the regime
        ("is_memory_paused", "?"),  # while it is stuck, so that it keeps its cycles
        ("is_undecided", "?"),  # the open alarm has had a look
        ("has_broken", "?"),  # and the scorer has yet to hear of it
        ("stamp_due", "<i8"),  # the time from which a row's stamp is read for its offset
        ("alarm_peak", "<f8"),  # the largest departure since the open alarm
        ("alarm_move", "<f8"),  # the largest quick move in its first rows, in usual moves
        ("tolerance", "<f8"),  # a smaller change of level raises no alarm
        ("highest", "<f8"),
        ("lowest", "<f8"),
        ("beyond", "<f8"),  # by how many ranges the latest record broke them, signed
        # A run of one value, in rows that can be judged, and the counts between which it stuck.
        ("run", "<i8"),
        ("run_start", "<i8"),
        ("longest_run", "<i8"),
        ("longest_zeros", "<i8"),
        ("run_in_alarm", "<i8"),
        ("zeros_in_alarm", "<i8"),
        ("stuck_from", "<i8"),
        ("stuck_until", "<i8"),
        # What is added to the configured zone's time, from ``shifted_at`` on and before it.
        ("shift", "<i8"),
        ("shifted_at", "<i8"),
        ("earlier_shift", "<i8"),
        ("stamp_offset", "<i8"),  # the part of the shift that the stamps spell
        ("day_begins", "<i8"),
        ("days_off", "<i8", 4),  # the latest working days that looked like days off
        ("fitted_at", "<i8"),
        ("medium_ring", "<i8"),  # its place in the pool
        ("days_until", "<i8"),  # the ring of days holds the coarse buckets up to this time
        ("searched_from", "<i8"),  # no cycle is sought in rows before this count
        ("measured_from", "<i8"),  # the time since which the series' usual moves are measured
        ("regime_time", "<f8"),  # in seconds, of the latest break, reported or not
        ("level_before_break", "<f8"),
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

# A cycle, with the cursor of its own ring. ``ring`` and ``profile`` are places in the pool.
CYCLE_RECORD = np.dtype(
    [
        *CURSOR.descr,
        ("clock", "<i8"),
        ("period", "<f8"),  # in microseconds, where a row counts as a second
        ("bins", "<i8"),  # of the period, or of a day
        ("ring", "<i8"),
        ("buckets", "<i8"),
        ("profile", "<i8"),  # the noise on working days and on days off, then each distinct shape
        ("shape_of", "i1", 7),  # each weekday
        ("is_off", "u1", 7),
        ("day_off", "i1"),  # the weekday that a holiday is like
        ("is_fitted", "?"),
        ("is_proportional", "?"),
        ("is_job", "?"),
        ("interpolates", "?"),
        ("fitted_noise", "<f8"),
        ("later_noise", "<f8"),
        ("swing", "<f8"),
        ("days_seen", "<f8", 2),  # from Monday to Friday, and at weekends
        # Buckets before this one were copied from a ring whose buckets span ``blur`` of these.
        ("blurred_until", "<i8"),
        ("blur", "<i8"),
    ],
    align=True,
)

# A series' consecutive places in a batch that has been ordered by series.
RUN = np.dtype([("slot", "<i8"), ("next", "<i8"), ("end", "<i8"), ("stop", "<i8")])


class Tracks(NamedTuple):
    """The first axis of every array is the series."""

    tracks: NDArray[Any]
    cursors: NDArray[Any]
    history: NDArray[Any]
    regressors: Floats
    paths: NDArray[np.uint8]
    rings: NDArray[np.float32]
    cycles: NDArray[Any]


class Calendar(NamedTuple):
    """A zone's offset from each of its changes on, and the holidays. None is ever empty."""

    changes: Integers
    offsets: Integers
    holidays: Integers


def history_length(warmup: int, longest_alarm: int) -> int:
    """Room for the last look at an alarm, with a reference before it."""
    rows = max(warmup, longest_alarm + max(594, longest_alarm // 3))
    return -(-rows // PATH_STRIDE) * PATH_STRIDE


def allocate(series: int, history: int, regressors: int) -> Tracks:
    """Zeroed arrays."""
    return Tracks(
        np.zeros(series, TRACK),
        np.zeros((series, len(BUCKETS)), CURSOR),
        np.zeros((series, history), ROW),
        np.zeros((series, history, regressors)),
        np.zeros((series, history // PATH_STRIDE, PATHS), np.uint8),
        np.zeros((series, BUCKETS[COARSE] + BUCKETS[DAYS]), np.float32),
        np.zeros((series, MOST_CYCLES), CYCLE_RECORD),
    )
