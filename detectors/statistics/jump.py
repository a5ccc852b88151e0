"""One residual far beyond every earlier one, or a move of the level far beyond the usual ones.

Ranks give a single observation bounded weight, so they miss a lone spike, and a step in a
persistent series, which leaves only one large residual. The statistic is the power to which the
record (in units of the noise) must be raised to reach the new residual. Heavy tails leave a high
record, and so demand more. The second statistic looks at the values themselves, over 8 to 256 rows,
for a step that the lags follow and whose one large residual is no record.
"""

import math

from detectors.numerics.compiled import Floats, Record, inlined

# ``is_move`` says whether the ratio is that of the second statistic.
FIELDS = [("largest", "<f8"), ("is_move", "<i8")]
TABLES = {"jump": 1.0, "move": 1.0}
SUSPICION = "a jump {}, beyond any seen before"

# About the record of a few thousand Gaussian residuals: a lower one is luck.
_LOWEST_RECORD = 3.5
# An old record fades, so that one absurd value does not blind the detector for good.
_FADE = 1.0 - 1.0 / 20_000
# Until this many rows a record is low by luck, and counts for up to twice as much.
_ROWS_FOR_A_RECORD, _FEWEST_ROWS = 200, 30


@inlined
def update_jump(state: Record, residual: float) -> float:
    """Update the record and return the statistic, which is 0 unless the record is broken."""
    size, record = abs(residual), state.largest
    if size <= record:
        state.largest = record * _FADE
        return 0.0
    state.largest = size
    if state.rows < _FEWEST_ROWS or size <= _LOWEST_RECORD * state.noise:
        return 0.0
    youth = max(2.0 - state.rows / _ROWS_FOR_A_RECORD, 1.0)
    power = math.log(size / state.noise) / math.log(max(record / state.noise, _LOWEST_RECORD))
    return float(power / youth)


@inlined
def update(plan: Record, state: Record, window: Record, number: int) -> float:
    move = abs(state.moves.ratio) / plan.second_thresholds[number]
    jump = update_jump(state, state.residual) / plan.thresholds[number]
    state.is_move = move > jump
    return float(max(jump, move))


@inlined
def restart(state: Record) -> None:
    """A record is no evidence of a change, so it stays."""


def describe(plan: Record, state: Record, scores: Floats, number: int) -> tuple[float, bool, int]:
    if state["is_move"]:
        return (
            plan["second_thresholds"][number],
            state["moves"]["ratio"] > 0,
            int(state["moves"]["ratio_span"]) + 2,
        )
    return plan["thresholds"][number], scores[0] > 0, 1
