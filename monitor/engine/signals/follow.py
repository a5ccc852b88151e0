"""One row of one series, from its value to what it has to tell the grouper."""

import math

from detectors.numerics.compiled import Record, inlined, lean
from monitor.engine.signals import departure, levels, yardstick
from monitor.engine.signals.layout import ADJUSTED, DRIFT_ROWS, NOTHING, RAW, UNUSUAL, Findings
from monitor.engine.signals.levels import back
from monitor.engine.signals.moves import (
    Move,
    fall_to_zero,
    is_zero_news,
    level_before,
    no_move,
    rarest_move,
)

# Signals start this many rows before the warm-up ends, for the grouper to learn from.
_LEAD, _FEWEST_ROWS = 50, 32
# After this many steps without a row, a series that wanders may be anywhere.
_GAP = 8.0
# A series says that it is present at least once in this many steps.
_PRESENT_EVERY = 512
# In steps: how long a signal holds if no departure has lasted.
_BRIEF = 2
# A change counts in proportion to the level, or to this many reaches of the band if that is more.
_REACHES = 4.0
# In percentage points: the reach of the band of a success rate that has never fallen.
_FLAWLESS = 0.005
# Noise grows with a cycle's gain, but does not vanish with it at night.
_LEAST_NOISE = 0.5
_LONGEST_STEP = 2.0**50
# The yardstick is kept in 32 bits.
_MOST_NOISE = 1e25


@inlined
def _arrive(own: Record, time: int, raw: float, adjusted: float) -> None:
    gap = float(time - own.time)
    if own.rows == 0:
        own.block_rows = own.block_end = yardstick.FIRST_BLOCK
        levels.resume(own, raw, adjusted)
    elif gap > 0.0:
        if gap > _GAP * own.step and raw != 0.0 and levels.is_wandering(own):
            levels.resume(own, raw, adjusted)
        usual = min(gap, 2.0 * (own.step or gap), _LONGEST_STEP)
        own.step += (usual - own.step) * (0.125 if own.step else 1.0)
    own.time, own.highest = time, max(own.highest, raw)
    change = abs(raw - own.values[RAW, back(own, 1)])
    if change > 0.0 and (change < own.least_change or own.least_change == 0.0):
        own.least_change = change


@inlined
def _period_to_announce(own: Record) -> int:
    """A power of two, so that series of much the same pace share their periods."""
    if 0 < own.present_until - own.time <= 2 * _PRESENT_EVERY * max(own.step, 1.0):
        return 0
    period = 1 << int(math.log2(_PRESENT_EVERY * max(own.step, 1.0)))
    own.present_until = (own.time // period + 1) * period
    return period


@inlined
def _describe(
    found: Record, own: Record, move: Move, raw: float, expected: float, noise: float
) -> None:
    found.time, found.step = own.time, int(own.step)
    found.lasts = int(own.step) * (departure.LONGEST if own.away >= departure.LASTING else 0)
    found.lasts += int(own.step) * _BRIEF
    found.evidence, found.ratio = max(move.evidence, 0.0), move.ratio
    found.observed, found.expected, found.reach = raw, expected, own.limits[0] * noise
    whole = yardstick.magnitude(own, expected)
    if yardstick.is_success_rate(own, expected):
        # Failures count for more where they were rare, so the usual ones weigh as much as points.
        whole = math.sqrt(whole * found.reach / _FLAWLESS)
    whole = max(whole, _REACHES * found.reach)
    # A rise from a constant zero has no proportion, and counts as a fall to zero does.
    found.size = abs(raw - expected) / whole if expected or own.resolution else 1.0


@inlined
def _learn(own: Record, raw: float, adjusted: float, single: float, is_watched: bool) -> None:
    """``single`` is negative for a row that was not judged."""
    share, learns = 1.0 / (own.rows + 1), own.away < departure.LASTING
    if single >= 0.0:
        most = (own.limits[0] + own.floors[0]) / own.calm[back(own, 1)] if is_watched else single
        levels.add_noise(own, min(single, most), share)
    levels.add_value(own, RAW, raw, share, learns)
    if own.adjusted:
        levels.add_value(own, ADJUSTED, adjusted, share, learns)
    own.calm[back(own, 0)] = max(levels.calm(own), 1e-6)
    own.rows, own.mean_rows = own.rows + 1, min(own.mean_rows + 1, DRIFT_ROWS)
    if own.rows >= own.block_end:
        yardstick.close_block(own)


@lean
def follow(
    own: Record,
    findings: Findings,
    place: tuple[int, int, int, bool],
    time: int,
    raw: float,
    forecast: tuple[float, float, float],
    foreseen: tuple[float, float],
) -> None:
    """Take a row. ``place`` is the series' slot, the row's number in its batch, the warm-up, and
    whether only a fall to zero can be told yet.

    ``forecast`` is the cycle's offset and gain, as in ``raw = offset + gain * adjusted``, and its
    relative noise, which is 0 if the baseline cannot judge the row. Nothing else is taken from that
    noise: it is fitted to a few days, and varies more than a series' largest moves do.
    ``foreseen`` is the fall and the rise that a cycle which is still unknown would explain.
    """
    (slot, row, warmup, awaits_cycle), (offset, gain, scale) = place, forecast
    adjusted, is_judged = (raw - offset) / gain, scale > 0.0
    noise = max(gain, _LEAST_NOISE)
    is_watched = own.rows >= max(warmup - _LEAD, _FEWEST_ROWS) and own.usual_noise < _MOST_NOISE
    if adjusted != raw and not own.adjusted:
        levels.begin_cycle(own, adjusted)
    _arrive(own, time, raw, adjusted)

    move, single, longest = no_move(), -1.0, 0.0
    if is_judged:
        move, single, longest = rarest_move(
            own, raw, adjusted, gain, noise, foreseen, is_watched and not awaits_cycle
        )
    may_be_back = is_judged and move.evidence < 0.0
    if raw == 0.0:
        expected = offset + gain * (
            own.former if own.away else own.levels[own.adjusted, back(own, 1)]
        )
        may_be_back &= not is_zero_news(own, expected)
        fall = fall_to_zero(own, expected)
        move = fall if is_watched and fall.evidence > max(move.evidence, 0.0) else move
    else:
        own.zeros = 0

    kind, began = UNUSUAL if move.evidence >= 0.0 else NOTHING, time
    began -= int((move.span - 1) * own.step)
    own.away += own.away > 0
    if move.evidence >= departure.STRONG:
        departure.depart(own, move, gain, began)
    level = own.former if own.away else level_before(own, own.adjusted, move)
    began = own.began if own.away else began
    if own.away >= departure.LASTING:
        kind = departure.follow_departure(own, raw, adjusted, may_be_back) or kind
    elif own.away == 0 and kind == NOTHING:
        own.resolution = own.least_change
        departure.forget_undone_jump(own, raw, adjusted)

    period = _period_to_announce(own) if is_watched else 0
    if kind != NOTHING or period:
        found = findings.found[findings.used[0]]
        findings.used[0] += 1
        found.slot, found.row, found.kind, found.period, found.began = (
            slot,
            row,
            kind,
            period,
            began,
        )
        _describe(found, own, move, raw, offset + gain * level, noise)
    _learn(own, raw, adjusted, single, is_watched)
    if longest > departure.STRONG + 1:
        levels.restart_at_mean(own)
