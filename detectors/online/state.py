"""The arrays that hold the model and the detectors of many series."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.limits import MOST_LAGS, WINDOW
from detectors.numerics.compiled import Floats, Record
from detectors.online.dependence import RUNS
from detectors.online.moves import MOVES
from detectors.online.scores import BINS
from detectors.registry import NAMES, module_of

DETECTORS = tuple(map(module_of, NAMES))
CUSUM, CUSUMSQ, JUMP = map(NAMES.index, ("cusum", "cusumsq", "jump"))
NO_ALARM = -1

MOST_CHOSEN_LAGS = 4
# Two running means stand in for the many lags that a slowly wandering series would need.
MEMORY_RATES = (1 / 8, 1 / 48)
UNDECLARED = -1

# What is declared, and the thresholds. A detector that is off has an infinite threshold.
PLAN = np.dtype(
    [
        ("lags", "<i8"),
        ("trend", "<i8"),
        ("thresholds", "<f8", len(NAMES)),
        ("second_thresholds", "<f8", len(NAMES)),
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
        ("measures", "<i8"),  # of the rows that were learnt from, how many were new
        ("scored", "<i8"),
        ("alarm_age", "<i8"),  # 0, or counts up from the 1 that an open alarm's owner sets
        ("departure", "<f8"),  # from the level, trend and regressors
        ("outlier", "<f8"),
        ("tied", "<f8"),
        ("residual", "<f8"),
        ("score", "<f8"),
        ("square", "<f8"),  # the expected square of the score, which ties make larger
        ("ratios", "<f8", len(NAMES)),
        *dict.fromkeys(field for detector in DETECTORS for field in detector.FIELDS),
        ("means", "<f8", len(MEMORY_RATES)),
        ("recent", "<f8", MOST_LAGS),
        ("ranks", "<u2", BINS),
        # What outlasts a regime.
        ("excess", "<f8", 2),  # the shares by which thresholds on level and variance are raised
        ("runs", RUNS),
        ("moves", MOVES),
    ]
)

_KEPT_ACROSS_REGIMES = ("excess", "runs", "moves")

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


def start_afresh(watchers: Watchers, series: int) -> None:
    """Forget a series' model and evidence, but not what outlasts a regime."""
    fresh = np.zeros((), STATE)
    for field in _KEPT_ACROSS_REGIMES:
        fresh[field] = watchers.states[series][field]
    watchers.states[series] = fresh


def forget_shape(state: Record) -> None:
    """For a series whose values will mean something else, so that its past says nothing of them."""
    floor = float(state["moves"]["floor"])
    for field in ("lags", "memory", "trend", "largest", "ratios", *_KEPT_ACROSS_REGIMES):
        state[field] = 0
    state["moves"]["floor"] = floor
