"""Keeps a series' former level from a strong move until the series is back or has settled."""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.signals.layout import (
    NOTHING,
    RAW,
    RECENT,
    RECOVERED,
    SETTLED,
    UNUSUAL,
)
from monitor.engine.signals.levels import back, median_of_three, restart_levels
from monitor.engine.signals.moves import Move, level_before

# The evidence that starts a departure.
STRONG = 3.0
# In rows: when a departure is more than a spike, and when it settles even without a break.
LASTING, LONGEST = 3, 300
# A series is back within this share of how far it went.
_BACK = 0.25
# In rows: how long the undoing of a jump is no news, and how long once it has begun.
_JUMP_REMEMBERED, _UNDOING = 2_000, 12


@inlined
def depart(own: Record, move: Move, gain: float, began: int) -> None:
    """Take a strong move. One that dwarfs the departure under way starts another."""
    before, distance = level_before(own, own.adjusted, move), move.change / gain
    if own.away == 0 or (own.away > RECENT and abs(distance) > 2 * abs(own.distance)):
        own.former, own.distance, own.began = before, distance, began
        own.away, own.has_broken = move.span, False
    elif own.away <= RECENT and distance / own.distance > 1.0:
        own.distance = distance
    is_larger = abs(distance) > abs(own.jump)
    if own.rows >= own.jump_until or (is_larger and own.away == move.span):
        own.origin[RAW], own.origin[own.adjusted] = level_before(own, RAW, move), before
        own.jump, own.jump_until = distance, own.rows + _JUMP_REMEMBERED
    elif is_larger and distance * own.jump > 0.0:
        own.jump = distance


@inlined
def follow_departure(own: Record, raw: float, adjusted: float, may_be_back: bool) -> int:
    """What there is to say of a departure that has lasted."""
    rows, median = own.away, median_of_three(own, own.adjusted, adjusted)
    if may_be_back and (median - own.former) / own.distance < _BACK:
        own.away, kind = 0, RECOVERED if rows > LASTING else NOTHING
        if rows > LASTING + 1:
            restart_levels(own, median_of_three(own, RAW, raw), median)
    elif own.has_broken or rows > LONGEST:
        own.away, kind = 0, SETTLED
    else:
        return UNUSUAL if rows == LASTING else NOTHING
    if rows > LASTING + 1:
        own.mean_rows = 0
        # The steps into and out of a departure say nothing of how the series is rounded.
        own.least_change = own.resolution
    return kind


@inlined
def _is_undone(own: Record, channel: int, value: float) -> bool:
    origin, median = own.origin[channel], median_of_three(own, channel, value)
    level = own.levels[channel, back(own, 1)]
    return bool(max((median - origin) / own.jump, (level - origin) / own.jump) < _BACK)


@inlined
def forget_undone_jump(own: Record, raw: float, adjusted: float) -> None:
    """Once the series and its level are back where the jump began, with and without the cycle.

    The cycle alone carries a halved series past its old value, and a flat one past its forecast.
    """
    is_remembered = own.rows + _UNDOING < own.jump_until
    if is_remembered and _is_undone(own, RAW, raw) and _is_undone(own, own.adjusted, adjusted):
        own.jump_until, own.mean_rows = own.rows + _UNDOING, 0
