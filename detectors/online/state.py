"""The arrays that hold the model and the detectors of many series."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.limits import MOST_LAGS
from detectors.numerics.compiled import Floats, Record
from detectors.online.scores import BINS

NAMES = ("cusum", "cusumsq", "nyblom", "hansen", "jump")
CUSUM, CUSUMSQ, NYBLOM, HANSEN, JUMP = range(len(NAMES))
NO_ALARM = -1

MOST_CHOSEN_LAGS = 4
# Two running means stand in for the many lags that a slowly wandering series would need.
MEMORY_RATES = (1 / 8, 1 / 48)
UNDECLARED = -1

WINDOW = 200
STRIDE = 50
SHORT_BLOCK = 12

# What is declared, and the thresholds. A detector that is off has an infinite threshold.
PLAN = np.dtype(
    [
        ("lags", "<i8"),
        ("trend", "<i8"),
        ("thresholds", "<f8", len(NAMES)),
        ("hansen_single", "<f8"),
        ("plateau", "<f8"),
    ]
)

# What ``dependence`` has measured. Each pair is for the scores, then their squares.
RUNS = np.dtype(
    [
        ("rows", "<i8"),  # in the open block
        ("sums", "<f8", 2),
        ("doubtful_blocks", "<f8"),
        ("doubtful", "<f8", 2),
        ("blocks", "<f8"),
        ("totals", "<f8", 2),
    ]
)

PRECEDENTS = np.dtype(
    [
        ("age", "<i4"),  # in blocks, over all regimes
        ("unprecedented", "<i4"),  # counts down from the latest departure beyond the records
        ("block", "<f4", SHORT_BLOCK),
        ("recent", "<f4", (5, 5)),
        ("records", "<f4", 4),
        ("records_before_alarm", "<f4", 4),
    ]
)

STATE = np.dtype(
    [
        # The model's shape, chosen by ``selection``.
        ("lags", "<i8"),
        ("memory", "<i8"),
        ("trend", "<i8"),
        # Its frozen part: subtracting this keeps the recursion's numbers small.
        ("origin", "<f8"),
        ("span", "<f8"),
        ("level", "<f8"),
        ("slope", "<f8"),
        ("spread", "<f8"),
        ("noise", "<f8"),
        ("dither", "<f8"),
        ("resolution", "<f8"),  # set by a caller whose own rounding must not count as noise
        # What changes with each observation.
        ("rows", "<i8"),
        ("scored", "<i8"),
        ("alarm_age", "<i8"),  # 0, or counts up from the 1 that an open alarm's owner sets
        ("departure", "<f8"),  # from the level, trend and regressors
        ("is_plateau", "<i8"),  # whether the ratio of ``jump`` is that of its second statistic
        ("outlier", "<f8"),
        ("largest", "<f8"),
        ("tied", "<f8"),
        ("score", "<f8"),
        ("ratios", "<f8", len(NAMES)),
        ("level_sums", "<f8", 8),
        ("variance_sums", "<f8", 4),
        ("means", "<f8", len(MEMORY_RATES)),
        ("recent", "<f8", MOST_LAGS),
        ("ranks", "<u2", BINS),
        # What is known of the series' habits, which outlasts a regime.
        ("excess", "<f8", len(NAMES)),  # the share by which each threshold is raised
        ("runs", RUNS),
        ("precedents", PRECEDENTS),
    ]
)

HABITS = ("excess", "runs", "precedents")

# The rows of ``vectors``.
CENTRES, FROZEN, COEFFICIENTS, ROW = range(4)


class Watchers(NamedTuple):
    """The first axis of every array is the series."""

    states: NDArray[Any]
    factors: Floats
    vectors: Floats
    windows: NDArray[np.float32]  # the latest scores, then each regressor


def allocate(series: int, lags: int, regressors: int) -> Watchers:
    """Zeroed state with room for the widest model that the declaration allows."""
    dynamic = MOST_CHOSEN_LAGS + len(MEMORY_RATES) if lags == UNDECLARED else lags
    width = 2 + regressors + dynamic + 1
    return Watchers(
        np.zeros(series, STATE),
        np.zeros((series, width, width)),
        np.zeros((series, 4, width)),
        np.zeros((series, 1 + regressors, WINDOW + 1), np.float32),
    )


def copy_of(record: Record) -> Record:
    """A writable copy, made by bytes: NumPy's own goes field by field and is far slower."""
    return np.frombuffer(bytearray(record.tobytes()), record.dtype)[0]
