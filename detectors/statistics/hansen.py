"""Hansen's (1992) tests on the latest scores: each coefficient, the variance, and all jointly."""

import math

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.online.dependence import LEVEL, VARIANCE, threshold_factor
from detectors.statistics import rolling
from detectors.statistics.rolling import JOINT, SINGLE, direction_and_rows, roll

FIELDS, restart = rolling.FIELDS, rolling.restart
TABLES = {"hansen": 0.5, "hansen-single": 0.5}
SUSPICION = "a coefficient or the variance may have changed"


@inlined
def _factor(state: Record) -> float:
    return max(threshold_factor(state, LEVEL), threshold_factor(state, VARIANCE))


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    threshold = plan.thresholds[number]
    if threshold == math.inf or not roll(state, window):
        return float(state.ratios[number])
    single = state.stability[SINGLE] / plan.second_thresholds[number]
    return float(max(state.stability[JOINT] / threshold, single) / _factor(state))


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    return plan["thresholds"][number] * _factor(state), *direction_and_rows(scores)
