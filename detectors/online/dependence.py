"""Raises a series' thresholds where its scores are not independent, as the tables assume.

No model takes everything out: calm and restless spells, slow drift and long lags leave scores
that come in runs. A sum of those spreads wider by its long-run variance, and a threshold must
grow by as much to keep its rate. That variance is measured on blocks of scores and of their
squares. A block stays in doubt while the detectors are stirring or an alarm is open, so that a
real change is not taken for the series' habit.
"""

import math

from detectors.numerics.compiled import Record, inlined, kernel, lean
from detectors.online.state import CUSUM, CUSUMSQ, HANSEN, NYBLOM

_BLOCK = 50
_LEVEL, _VARIANCE = range(2)
_REMEMBERED_BLOCKS = 400.0
# One block counts for at most this many ordinary ones.
_LARGEST_BLOCK = 9.0
# In standard errors: chance alone must not slow the detectors of independent noise.
_ALLOWANCE = 1.5
# Runs also make the tails of a sum heavier than its variance says.
_GAIN = 1.5
# In a restless spell a sum of scores swings wider too, though its average spread is as usual.
_SPILLOVER = 0.25
_MOST_EXCESS = 7.0
# A restarting sum above this, or a block of this many ordinary ones, may be the start of a change.
_STIRRING = 3.0


@inlined
def caution(state: Record, detector: int) -> float:
    """The factor on a detector's threshold. Habit excuses only what the series has done before."""
    return 1.0 if state["precedents"]["unprecedented"] else float(1.0 + state["excess"][detector])


@inlined
def _excess(total: float, blocks: float) -> float:
    # The last term is for the skew of a chi-square with few degrees of freedom.
    chance = 1.0 + _ALLOWANCE * math.sqrt(2.0 / blocks) + 2.0 / blocks
    return min(max(_GAIN * (total / blocks - chance), 0.0), _MOST_EXCESS)


@kernel
def accept_blocks(state: Record) -> None:
    """Count the blocks in doubt as ordinary, and set the thresholds' excess anew."""
    runs = state.runs
    blocks = runs.blocks + runs.doubtful_blocks
    if blocks == 0.0:
        return
    kept = min(_REMEMBERED_BLOCKS / blocks, 1.0)
    for kind in range(2):
        runs.totals[kind] = (runs.totals[kind] + runs.doubtful[kind]) * kept
        runs.doubtful[kind] = 0.0
    runs.blocks, runs.doubtful_blocks = blocks * kept, 0.0
    level = _excess(runs.totals[_LEVEL], runs.blocks)
    variance = _excess(runs.totals[_VARIANCE], runs.blocks)
    state.excess[CUSUM] = state.excess[NYBLOM] = max(level, _SPILLOVER * variance)
    state.excess[CUSUMSQ], state.excess[HANSEN] = variance, max(level, variance)


@inlined
def discard_blocks(state: Record) -> None:
    """Forget the blocks in doubt, and the open one."""
    runs = state.runs
    runs.rows, runs.doubtful_blocks = 0, 0.0
    for kind in range(2):
        runs.sums[kind] = runs.doubtful[kind] = 0.0


@lean
def _close_block(state: Record, level_sum: float, variance_sum: float) -> None:
    runs = state.runs
    loudest = max(level_sum / caution(state, CUSUM), variance_sum / caution(state, CUSUMSQ))
    for kind, detector, variance in ((_LEVEL, CUSUM, 1.0), (_VARIANCE, CUSUMSQ, 2.0)):
        size = runs.sums[kind] ** 2 / (_BLOCK * variance)
        runs.doubtful[kind] += min(size, _LARGEST_BLOCK * (1.0 + state.excess[detector]))
        runs.sums[kind] = 0.0
        loudest = max(loudest, size / caution(state, detector))
    runs.rows = 0
    runs.doubtful_blocks += 1.0
    if loudest < _STIRRING and not state.alarm_age:
        accept_blocks(state)


@inlined
def note_score(
    state: Record, score: float, square: float, level_sum: float, variance_sum: float
) -> None:
    """Add a score that has not been counted before, and the sums that it has led to."""
    runs = state.runs
    runs.sums[_LEVEL] += score
    runs.sums[_VARIANCE] += square - 1.0
    runs.rows += 1
    if runs.rows == _BLOCK:
        _close_block(state, level_sum, variance_sum)
