"""Page's (1954) restarting sums of log-likelihood ratios, for a shift in the mean of scores."""

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.online.dependence import LEVEL, threshold_factor

SHIFTS = np.array([0.25, 0.5, 1.0, 2.0, -0.25, -0.5, -1.0, -2.0])

FIELDS = [("level_sums", "<f8", len(SHIFTS))]
TABLES = {"cusum": 1.0}
SUSPICION = "the level may have gone {}"


@inlined
def update_cusum(sums: Floats, score: float) -> float:
    """Advance one sum for each shift, and return the largest."""
    largest = 0.0
    for i in range(len(SHIFTS)):
        total = sums[i] + SHIFTS[i] * (score - 0.5 * SHIFTS[i])
        total = total if total > 0.0 else 0.0
        sums[i] = total
        largest = total if total > largest else largest
    return largest


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    statistic = update_cusum(state.level_sums, state.score)
    return float(statistic / (plan.thresholds[number] * threshold_factor(state, LEVEL)))


@inlined
def restart(state: Record) -> None:
    for i in range(len(state.level_sums)):
        state.level_sums[i] = 0.0


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    shift = SHIFTS[state["level_sums"].argmax()]
    rows = (shift * (scores - 0.5 * shift)).cumsum().argmax() + 1
    return plan["thresholds"][number] * threshold_factor(state, LEVEL), shift > 0, int(rows)
