"""Page's restarting sums on squared scores, for a change in the standard deviation."""

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.online.dependence import VARIANCE, threshold_factor

RATIOS = np.array([1.5, 2.5, 1 / 1.5, 1 / 2.5])
_GAINS = 0.5 * (1.0 - RATIOS**-2)
_COSTS = np.log(RATIOS)

FIELDS = [("variance_sums", "<f8", len(RATIOS))]
TABLES = {"cusumsq": 1.0}
SUSPICION = "the variance may have gone {}"


@inlined
def update_cusumsq(sums: Floats, square: float) -> float:
    """Advance one sum for each ratio, and return the largest."""
    largest = 0.0
    for i in range(len(RATIOS)):
        total = sums[i] + _GAINS[i] * square - _COSTS[i]
        total = total if total > 0.0 else 0.0
        sums[i] = total
        largest = total if total > largest else largest
    return largest


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    statistic = update_cusumsq(state.variance_sums, state.square)
    return float(statistic / (plan.thresholds[number] * threshold_factor(state, VARIANCE)))


@inlined
def restart(state: Record) -> None:
    for i in range(len(state.variance_sums)):
        state.variance_sums[i] = 0.0


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    which = int(state["variance_sums"].argmax())
    rows = (_GAINS[which] * (scores * scores) - _COSTS[which]).cumsum().argmax() + 1
    threshold = plan["thresholds"][number] * threshold_factor(state, VARIANCE)
    return threshold, RATIOS[which] > 1, int(rows)
