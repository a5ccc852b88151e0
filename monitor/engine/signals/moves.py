"""Finds the rarest move that ends at a new row.

A move counts only as far as the series made it both as it is and less its cycle. So a jump that
the cycle foresaw is no news, and neither is a day off or a refit that the series took no part in.
"""

import math
from typing import NamedTuple

from detectors.numerics.compiled import Record, inlined
from monitor.engine.signals.layout import ADJUSTED, DRIFT, DRIFT_ROWS, RAW, RECENT, SPANS
from monitor.engine.signals.levels import back
from monitor.engine.signals.yardstick import SIGNALS_PER_ROW, magnitude, note_move, weigh
from monitor.incidents.signals import CERTAIN

# The return from a jump may overshoot by this share of it.
_OVERSHOOT = 0.5
# A move that ends within this share of its size from the long mean has come back to it.
_NEAR_MEAN = 0.2
# Zero is news for counts that were expected to exceed this, while falls to it are this rare.
_FEW_COUNTS, _FIRST_FALLS, _ROWS_PER_FALL = 5.0, 3, 2_000
_ZEROS_FOR_CERTAINTY = 3
# As a share of the level.
_LEAST_DRIFT = 0.3


class Move(NamedTuple):
    """``evidence`` is negative for an ordinary one. ``ratio`` is its size over the band's reach."""

    evidence: float
    span: int
    change: float
    ratio: float
    is_drift: bool


@inlined
def no_move() -> Move:
    return Move(-1.0, 1, 0.0, 0.0, False)


@inlined
def level_before(own: Record, channel: int, move: Move) -> float:
    """The level from which a move is measured."""
    return float(
        own.long_means[channel] if move.is_drift else own.levels[channel, back(own, move.span)]
    )


@inlined
def _lesser(one: float, other: float) -> float:
    """The one that is nearer to 0, or 0 if their signs differ."""
    return max(min(one, other), 0.0) + min(max(one, other), 0.0)


@inlined
def _move(own: Record, channel: int, value: float, span: int) -> float:
    low = high = value
    for earlier in range(1, span):
        other = own.values[channel, back(own, earlier)]
        low, high = min(low, other), max(high, other)
    level = own.levels[channel, back(own, span)]
    return float(max(low - level, 0.0) + min(high - level, 0.0))


@inlined
def _moves(own: Record, channel: int, value: float) -> tuple[float, float, float, float, float]:
    """Spelt out, so that the compiler knows each span."""
    mean = own.long_means[channel]
    return (
        _move(own, channel, value, SPANS[0]),
        _move(own, channel, value, SPANS[1]),
        _move(own, channel, value, SPANS[2]),
        _move(own, channel, value, SPANS[3]),
        _lesser(own.candidates[channel, 1] - mean, value - mean) * (2 * own.mean_rows > DRIFT_ROWS),
    )


@inlined
def _is_ramp(own: Record, drift: float) -> bool:
    """Real series often drift a little, in ways that their past does not show."""
    is_large = abs(drift) > _LEAST_DRIFT * magnitude(own, own.long_means[RAW])
    return bool(is_large and own.away <= DRIFT_ROWS)


@inlined
def rarest_move(
    own: Record,
    raw: float,
    adjusted: float,
    gain: float,
    noise: float,
    foreseen: tuple[float, float],
    is_watched: bool,
) -> tuple[Move, float, float]:
    """Also returns the size of the single row's move, and the evidence over the longest span."""
    rarest, single, longest, per_noise = no_move(), 0.0, 0.0, 1.0 / noise
    raw_moves = _moves(own, RAW, raw)
    adjusted_moves = _moves(own, ADJUSTED, adjusted) if own.adjusted else raw_moves
    from_mean = gain * abs(adjusted - own.long_means[own.adjusted])
    for number in range(len(SPANS)):
        span, change = SPANS[number], _lesser(raw_moves[number], gain * adjusted_moves[number])
        if own.rows < own.jump_until and change * own.jump < 0.0:
            past_origin = adjusted - own.origin[own.adjusted]
            change = _lesser(change, gain * (past_origin + _OVERSHOOT * own.jump))
        size = abs(change) * per_noise
        single = single if number else size
        # A ramp makes its own rows look restless.
        is_drift = number == DRIFT
        calm = 1.0 if is_drift else own.calm[back(own, span)]
        note_move(own, number, size * calm)
        if from_mean < _NEAR_MEAN * abs(change):
            # The level may have followed a short burst, from which this is only the way back.
            continue
        size = max(change - foreseen[1], foreseen[0] - change) * per_noise * calm
        if size > own.limits[number] and is_watched and (not is_drift or _is_ramp(own, change)):
            evidence = weigh(own, number, size)
            longest = evidence if number == DRIFT - 1 else longest
            if evidence > rarest.evidence:
                rarest = Move(evidence, span, change, size / own.limits[0], is_drift)
    return rarest, single, longest


@inlined
def is_zero_news(own: Record, expected: float) -> bool:
    """Not where a small count was expected."""
    return bool(abs(expected) > _FEW_COUNTS * own.resolution)


@inlined
def fall_to_zero(own: Record, expected: float) -> Move:
    """Count a zero. It is news in a series that seldom has one, however noisy the series is."""
    own.zeros = min(own.zeros + 1, RECENT + 1)
    own.falls_to_zero += own.zeros == 1
    is_rare = own.falls_to_zero <= _FIRST_FALLS + own.rows / _ROWS_PER_FALL
    if own.zeros > RECENT or not is_rare or not is_zero_news(own, expected):
        return no_move()
    evidence = own.zeros * math.log((own.rows + 1) / own.falls_to_zero) + math.log(SIGNALS_PER_ROW)
    if own.zeros == _ZEROS_FOR_CERTAINTY and own.falls_to_zero == 1:
        evidence = CERTAIN
    return Move(evidence, int(own.zeros), -expected, CERTAIN, False)
