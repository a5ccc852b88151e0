"""Nyblom's (1989) test on the latest scores, for a change in any coefficient."""

import math

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.online.dependence import LEVEL, threshold_factor
from detectors.statistics import rolling
from detectors.statistics.rolling import NYBLOM, direction_and_rows, roll

FIELDS, restart = rolling.FIELDS, rolling.restart
TABLES = {"nyblom": 1.0}
SUSPICION = "a coefficient may have changed"


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    threshold = plan.thresholds[number]
    if threshold == math.inf or not roll(state, window):
        return float(state.ratios[number])
    return float(state.stability[NYBLOM] / (threshold * threshold_factor(state, LEVEL)))


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    return plan["thresholds"][number] * threshold_factor(state, LEVEL), *direction_and_rows(scores)
