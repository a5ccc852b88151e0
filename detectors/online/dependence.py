"""Raises a series' thresholds where its scores are not independent, as the tables assume.

No model takes everything out: calm and restless spells, slow drift and long lags leave scores
that come in runs. A sum of those spreads wider by its long-run variance, and a threshold must
grow by as much to keep its rate. That variance is measured on blocks of scores and of their
squares. A block stays in doubt while a sum is near its threshold or an alarm is open, so that a
real change is not taken for dependence.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined, kernel, lean

# Each pair is for the scores, then their squares.
RUNS = np.dtype(
    [
        ("rows", "<i8"),  # in the open block
        ("sums", "<f8", 2),
        ("doubtful_blocks", "<f8"),
        ("doubtful", "<f8", 2),
        ("blocks", "<f8"),
        ("totals", "<f8", 2),
    ]
)

_BLOCK = 50
LEVEL, VARIANCE = range(2)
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
_NEAR_THRESHOLD = 3.0


@inlined
def threshold_factor(state: Record, kind: int) -> float:
    """For thresholds on the level or on the variance."""
    return float(1.0 + state["excess"][kind])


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
    level = _excess(runs.totals[LEVEL], runs.blocks)
    variance = _excess(runs.totals[VARIANCE], runs.blocks)
    state.excess[LEVEL], state.excess[VARIANCE] = max(level, _SPILLOVER * variance), variance


@inlined
def discard_blocks(state: Record) -> None:
    """Forget the blocks in doubt, and the open one."""
    runs = state.runs
    runs.rows, runs.doubtful_blocks = 0, 0.0
    for kind in range(2):
        runs.sums[kind] = runs.doubtful[kind] = 0.0


@inlined
def _largest(sums: Floats) -> float:
    largest = 0.0
    for i in range(len(sums)):
        largest = max(largest, sums[i])
    return largest


@lean
def _close_block(state: Record) -> None:
    runs = state.runs
    level_sum, variance_sum = _largest(state.level_sums), _largest(state.variance_sums)
    loudest = max(
        level_sum / threshold_factor(state, LEVEL), variance_sum / threshold_factor(state, VARIANCE)
    )
    for kind, variance in ((LEVEL, 1.0), (VARIANCE, 2.0)):
        size = runs.sums[kind] ** 2 / (_BLOCK * variance)
        runs.doubtful[kind] += min(size, _LARGEST_BLOCK * (1.0 + state.excess[kind]))
        runs.sums[kind] = 0.0
        loudest = max(loudest, size / threshold_factor(state, kind))
    runs.rows = 0
    runs.doubtful_blocks += 1.0
    if loudest < _NEAR_THRESHOLD and not state.alarm_age:
        accept_blocks(state)


@inlined
def note_score(state: Record, score: float, square: float) -> None:
    """Add a score that has not been counted before."""
    runs = state.runs
    runs.sums[LEVEL] += score
    runs.sums[VARIANCE] += square - 1.0
    runs.rows += 1
    if runs.rows == _BLOCK:
        _close_block(state)
