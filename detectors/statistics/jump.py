"""One residual far beyond every earlier one.

Ranks give a single observation bounded weight, so they miss a lone spike, and a step in a
persistent series, which leaves only one large residual. The statistic is the power to which the
record (in units of the noise) must be raised to reach the new residual. Heavy tails leave a high
record, and so demand more.
"""

import math

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.online.extremes import SHORT_BLOCK
from detectors.statistics.plateau import MOVE_ROWS, has_risen, plateau_statistic

# ``is_plateau`` says whether the ratio is that of the second statistic.
FIELDS = [("largest", "<f8"), ("is_plateau", "<i8")]
TABLES = {"jump": 1.0, "plateau": 1.0}
SUSPICION = "a jump {}, beyond any seen before"

# About the record of a few thousand Gaussian residuals: a lower one is luck.
_LOWEST_RECORD = 3.5
# An old record fades, so that one absurd value does not blind the detector for good.
_FADE = 1.0 - 1.0 / 20_000
_ROWS_FOR_A_RECORD = 200


@inlined
def update_jump(state: Record, residual: float) -> float:
    """Update the record and return the statistic, which is 0 unless the record is broken."""
    size, record = abs(residual), state.largest
    if size <= record:
        state.largest = record * _FADE
        return 0.0
    state.largest = size
    if state.rows < _ROWS_FOR_A_RECORD or size <= _LOWEST_RECORD * state.noise:
        return 0.0
    return math.log(size / state.noise) / math.log(max(record / state.noise, _LOWEST_RECORD))


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    plateau = 0.0
    if state.rows % SHORT_BLOCK == 0:
        plateau = plateau_statistic(state) / plan.second_thresholds[number]
    jump = update_jump(state, state.residual) / plan.thresholds[number]
    state.is_plateau = plateau > jump
    return float(max(jump, plateau))


@inlined
def restart(state: Record) -> None:
    """A record is no evidence of a change, so it stays."""


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    if state["is_plateau"]:
        return plan["second_thresholds"][number], has_risen(state), MOVE_ROWS
    return plan["thresholds"][number], scores[0] > 0, 1
