"""Measures the moves that end at a new row.

A ``raw`` move over some rows is how far they lie from the rows before them. An ``adjusted`` one is
the same less the cycles, in units of the noise at that time of day. A ``gap`` is measured from a
slower level, so it shows ramps. All levels are means of medians of three, which no spike moves.
"""

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Record, inlined
from monitor.engine.score.layout import (
    ADJUSTED,
    ADJUSTED_1,
    GAP_1,
    LATEST,
    MEDIANS,
    RAW,
    RESIDUAL,
    SPANS,
    VALUE,
)

Moves = NDArray[np.float32]

_SLOW_ROWS = 64
# Products of two such numbers still fit in 32 bits.
HUGE = 1e18


@inlined
def in_units(own: Record, value: float) -> float:
    """As it is stored."""
    return float(np.float32(min(max(value / own.unit, -HUGE), HUGE))) if own.unit else 0.0


@inlined
def fill(own: Record, channel: int, level: float, start: int) -> None:
    """Take all but the newest ``start`` rows to have been at this level."""
    for back in range(start, LATEST):
        own.values[channel, back] = level
    for back in range(MEDIANS):
        own.medians[channel, back] = level


@inlined
def push(own: Record, channel: int, value: float) -> None:
    """Make this the newest value."""
    values, medians = own.values[channel], own.medians[channel]
    for back in range(LATEST - 1, 0, -1):
        values[back] = values[back - 1]
    for back in range(MEDIANS - 1, 0, -1):
        medians[back] = medians[back - 1]
    values[0] = value
    low, high = min(values[0], values[1]), max(values[0], values[1])
    medians[0] = max(low, min(high, values[2]))


@inlined
def _mean(own: Record, channel: int, start: int, end: int) -> float:
    total = 0.0
    for back in range(start, end):
        total += own.medians[channel, back]
    return total * (1.0 / (end - start))


@inlined
def level_before(own: Record, channel: int, move: int) -> float:
    """The level from which a move is measured."""
    if channel == ADJUSTED and GAP_1 <= move < RESIDUAL:
        return float(own.slow)
    span = SPANS[move]
    return _mean(own, channel, span, span + max(span, 6))


@inlined
def _sustained(own: Record, channel: int, span: int, level: float) -> float:
    """How far every one of the latest rows lies on one side of a level."""
    low = high = own.values[channel, 0]
    for back in range(1, span):
        low, high = min(low, own.values[channel, back]), max(high, own.values[channel, back])
    return float(max(low - level, 0.0) + min(high - level, 0.0))


@inlined
def _short(own: Record, channel: int, span: int) -> float:
    return _sustained(own, channel, span, _mean(own, channel, span, span + 6))


@inlined
def _long(own: Record, channel: int, span: int) -> float:
    return _mean(own, channel, 0, span) - _mean(own, channel, span, 2 * span)


@inlined
def measure(own: Record, weight: float, residual: float) -> None:
    """``weight`` is 1 over the row's relative noise, or 0 if the forecast cannot judge it."""
    value, slow = own.values[RAW, 0], own.slow
    moves = own.moves
    moves[0], moves[1] = _short(own, RAW, 1), _short(own, RAW, 2)
    moves[2], moves[3] = _short(own, RAW, 4), _long(own, RAW, 8)
    moves[ADJUSTED_1] = weight * _short(own, ADJUSTED, 1)
    moves[ADJUSTED_1 + 1] = weight * _short(own, ADJUSTED, 3)
    moves[ADJUSTED_1 + 2] = weight * _long(own, ADJUSTED, 8)
    moves[GAP_1] = weight * (own.values[ADJUSTED, 0] - slow)
    moves[GAP_1 + 1] = weight * _sustained(own, ADJUSTED, 4, slow)
    moves[GAP_1 + 2] = weight * (_mean(own, ADJUSTED, 0, 8) - slow)
    moves[RESIDUAL], moves[VALUE] = residual, value


@inlined
def follow_level(own: Record) -> None:
    """The slow level is fed late, so that a ramp stands out from it."""
    late = own.medians[ADJUSTED, min(MEDIANS - 1, own.rows // 2)]
    own.slow += (late - own.slow) / min(own.rows // 2 + 1, _SLOW_ROWS)
