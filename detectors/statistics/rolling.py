"""What the two rolling tests share: one regression on the window of latest scores."""

import numpy as np

from detectors.limits import STRIDE, WINDOW
from detectors.numerics.compiled import Floats, Record, inlined, kernel
from detectors.statistics.stability import stability_statistics, window_columns

# Nyblom's statistic, Hansen's joint one and his largest single one; and whether they are current.
FIELDS = [("stability", "<f8", 3), ("is_rolled", "<i8")]
NYBLOM, JOINT, SINGLE = range(3)
# The thresholds assume continuous scores, so the tests rest while most are ties.
_MOST_TIED = 0.4


@kernel
def _evaluate(state: Record, window: Record) -> None:
    columns = window_columns(window, state.scored)
    individual = np.empty(len(columns))
    state.stability[NYBLOM], state.stability[JOINT] = stability_statistics(columns, individual)
    state.stability[SINGLE] = 0.0
    for statistic in individual:
        state.stability[SINGLE] = max(state.stability[SINGLE], statistic)


@inlined
def roll(state: Record, window: Record) -> bool:
    """Whether a test is due at this score. If it is, ``state.stability`` is made current."""
    if state.scored % STRIDE != 1 or state.scored <= WINDOW // 2:
        state.is_rolled = False
        return False
    if state.tied > _MOST_TIED:
        restart(state)
    elif not state.is_rolled:
        _evaluate(state, window)
    state.is_rolled = True
    return True


@inlined
def restart(state: Record) -> None:
    for i in range(len(state.stability)):
        state.stability[i] = 0.0


def direction_and_rows(scores: Floats) -> tuple[bool, int]:
    """These tests name no onset, so most of the window counts as their evidence."""
    return bool(scores[:STRIDE].mean() > scores.mean()), 3 * len(scores) // 4
