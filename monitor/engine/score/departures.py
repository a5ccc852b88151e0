"""Keeps a series' former level from a large move until the series is back or has settled.

A departure does not depend on its score. So neither do the features, and training needs one pass.
"""

import math

from detectors.numerics.compiled import Record, inlined, lean
from monitor.engine.score.layout import (
    ADJUSTED,
    ADJUSTED_1,
    EPISODES,
    LATEST,
    RAW,
    RECOVERED,
    SETTLED,
    SPANS,
    UNUSUAL,
)
from monitor.engine.score.moves import fill, level_before
from offline.seasonal.calendar import DAY

# In rows: when a departure is more than a spike, and when it settles even without a break.
LASTING, LONGEST = 3, 120
# In rows: how long a change that has settled outranks a later and smaller one.
_REMEMBERED = 4_000
# A series is back within this share of how far it went.
BACK = 0.25
_DWARFS = 2.0
# A past departure gives way to a new one of half its size after this long.
_FADING = 20 * DAY


@inlined
def position(own: Record, adjusted: float) -> float:
    """0 at the former level, and 1 as far as the departure has gone."""
    return float((adjusted - own.former[ADJUSTED]) / own.distance)


@lean
def _remember(own: Record) -> None:
    weakest, least = 0, abs(own.peak)
    for episode in range(EPISODES):
        age = max(own.began_local - own.past_times[episode], 0)
        weight = abs(own.past_sizes[episode]) / (1.0 + age / _FADING)
        weakest, least = (episode, weight) if weight < least else (weakest, least)
    if least < abs(own.peak):
        own.past_times[weakest], own.past_sizes[weakest] = own.began_local, own.peak
        own.past_rows[weakest] = own.away
    if own.away > LASTING or abs(own.peak) > abs(own.last_peak) or own.rows > own.ended_at + 64:
        own.ended_at, own.last_peak = own.rows, own.peak
    own.away = 0


@lean
def depart(own: Record, move: int, local: int) -> None:
    """Take a large move. One that dwarfs the departure under way starts another."""
    before, now = level_before(own, ADJUSTED, move), own.values[ADJUSTED, 0]
    distance = (now if SPANS[move] < LATEST else own.medians[ADJUSTED, 0]) - before
    if own.away > LATEST and abs(distance) > _DWARFS * abs(own.distance):
        _remember(own)
    if own.away == 0 and distance != 0.0:
        own.former[RAW], own.former[ADJUSTED] = level_before(own, RAW, move), before
        earlier = min(SPANS[move], LATEST) - 1
        own.began = own.time - int(earlier * own.step)
        own.began_local = local - int(earlier * own.step)
        own.away, own.distance = 1 + earlier, distance
        own.peak = own.values[RAW, 0] - own.former[RAW]
        own.has_broken = False


@inlined
def note_break(own: Record, level_change: float) -> None:
    """It ends the departure. Unlike a level, its factor outlasts a refit of the cycles."""
    is_recent = own.rows < own.broken_at + _REMEMBERED
    is_factor = 0.0 < level_change < math.inf
    own.broken_by = (own.broken_by * is_recent + math.log(level_change)) if is_factor else 0.0
    own.has_broken, own.broken_at = True, own.rows


@inlined
def _settle(own: Record) -> None:
    """A change that undoes the last one leaves nothing to go back to."""
    if own.jump and abs(own.medians[ADJUSTED, 0] - own.origin[ADJUSTED]) < BACK * abs(own.jump):
        own.jump = 0.0
    elif abs(own.distance) > abs(own.jump) or own.rows > own.jumped_at + _REMEMBERED:
        own.origin[RAW], own.origin[ADJUSTED] = own.former[RAW], own.former[ADJUSTED]
        own.jump, own.jumped_at = own.distance, own.rows
    own.slow = level_before(own, ADJUSTED, ADJUSTED_1)
    fill(own, ADJUSTED, own.slow, LATEST)


@inlined
def _recover(own: Record, gain: float) -> None:
    """What happened meanwhile is no level from which to measure moves."""
    now, reach = own.values[ADJUSTED, 0], 2 * own.usual[ADJUSTED_1]
    level = own.former[ADJUSTED]
    if position(own, now) > -BACK:
        level = min(max(level, now - reach), now + reach)
    own.slow = level
    fill(own, ADJUSTED, level, 2)
    fill(own, RAW, own.values[RAW, 0] + gain * (level - now), 2)


@lean
def follow_departure(own: Record, gain: float, is_held: bool) -> int:
    """Count a row. Returns RECOVERED or SETTLED if the departure ends there, or else UNUSUAL."""
    now, median = position(own, own.values[ADJUSTED, 0]), position(own, own.medians[ADJUSTED, 0])
    if max(now, median) < BACK:
        if own.away > LASTING:
            _recover(own, gain)
        _remember(own)
        return RECOVERED
    if (own.has_broken or own.away >= LONGEST) and not is_held:
        _settle(own)
        _remember(own)
        # Its size is that of a change of level, which says nothing of later spikes.
        own.last_peak = 0.0
        return SETTLED
    own.away += 1
    if own.away <= 2 * LATEST:
        # Noise may have begun the departure just before the trouble did.
        own.began = own.time if abs(now) > _DWARFS * max(median, 1.0) else own.began
        own.distance *= max(median, 1.0)
        raw = own.values[RAW, 0] - own.former[RAW]
        own.peak = raw if abs(raw) > abs(own.peak) else own.peak
    return UNUSUAL
