"""The series' floor or ceiling moving much further than it has lately.

In a persistent or spiky series the lags soon follow a step, and its one large residual is no
record. This statistic looks at the values themselves: it is the move of a block's second lowest
or second highest, as a multiple of the record move. The median must go along, so spikes alone
count for nothing.
"""

from detectors.numerics.compiled import Record, lean
from detectors.online.extremes import CEILING, FLOOR, MEDIAN, SHORT_BLOCK

# The rows that a move spans.
MOVE_ROWS = 2 * SHORT_BLOCK
_BLOCKS_FOR_A_RECORD = 16
# A record of few blocks is low by luck: it counts double at this many.
_YOUTH = 5.0


@lean
def plateau_statistic(state: Record) -> float:
    """At the end of a block; 0 while the blocks still show the change behind an open alarm."""
    extremes, reach = state.extremes, MOVE_ROWS + SHORT_BLOCK
    if extremes.age < _BLOCKS_FOR_A_RECORD or state.rows < reach or 0 < state.alarm_age <= reach:
        return 0.0
    recent, statistic = extremes.recent, 0.0
    middle = float(recent[0, MEDIAN] - recent[2, MEDIAN])
    for side in (FLOOR, CEILING):
        move = float(recent[0, side] - recent[2, side])
        if move * middle > 0.0:
            size = min(abs(move), 2.0 * abs(middle))
            statistic = max(statistic, size / max(extremes.records[side], state.noise))
    return float(statistic / (1.0 + _YOUTH / extremes.age))


def has_risen(state: Record) -> bool:
    """The direction of the latest move."""
    medians = state["extremes"]["recent"][:, MEDIAN]
    return bool(medians[0] > medians[2])
