"""The record of a series' past moves, against which a new one is measured.

It holds their mean sizes, their largest in each of the last blocks of rows, and their largest at
each time of day. Block maxima need no model of the noise, and an incident spoils only one or two.
A move is entered some rows late, so that trouble is not its own precedent.
"""

import math

import numpy as np

from detectors.numerics.compiled import Record, inlined, lean
from monitor.engine.score.layout import (
    ADJUSTED,
    ADJUSTED_1,
    BAND_ROWS,
    BLOCKS,
    DAILY,
    DOWN,
    KINDS,
    LARGEST,
    LATELY,
    LATEST,
    MEDIAN,
    RAW,
    RAW_1,
    SLOTS,
    THIRD,
    UP,
    VALUE,
)
from monitor.engine.score.moves import HUGE
from offline.seasonal.calendar import DAY

# Blocks double until they last a day, within these numbers of rows.
_FIRST_BLOCK, _SHORTEST_BLOCK, _LONGEST_BLOCK = 8, 64, 2_048
_SPELL, _LONG_RUN, _SHORT_RUN = 32, 2_048, 24
# A move counts as at most this many times the usual size, so that one outlier blinds no series.
_CLIP = 8.0
# Each day a slot's maximum moves this far towards that day's.
_DAILY_FADING = 0.08
# The floor as shares of the usual move and of the level.
_OF_NOISE, _OF_LEVEL, _TINY = 0.03, 1e-5, 1e-18
_DAILIES = len(DAILY)


@inlined
def slot_of(local: int) -> int:
    return int(local % DAY // (DAY // SLOTS))


@inlined
def start_record(own: Record, local: int) -> None:
    own.block_rows = own.block_end = _FIRST_BLOCK
    own.slots[0] = own.slots[1] = slot_of(local)
    own.highest, own.floor = -HUGE, _TINY
    for side in range(2):
        own.fresh[side, VALUE] = own.pending[side, VALUE] = own.filling[side, VALUE] = -HUGE
        own.ranked[LARGEST, side, VALUE] = -HUGE
        own.today[0, side, _DAILIES - 1] = own.today[1, side, _DAILIES - 1] = -HUGE


@inlined
def _nothing(move: int) -> float:
    return -HUGE if move == VALUE else 0.0


@inlined
def _rank(own: Record, side: int, move: int, blocks: int) -> None:
    """Without sorting, which would need an array."""
    for i in range(blocks):
        value, above = own.maxima[i, side, move], 0
        for j in range(blocks):
            other = own.maxima[j, side, move]
            above += (other > value) | ((other == value) & (j < i))
        for rank, place in ((LARGEST, 0), (THIRD, min(2, blocks // 2)), (MEDIAN, blocks // 2)):
            if above == place:
                own.ranked[rank, side, move] = value


@lean
def _close_block(own: Record) -> None:
    is_short = own.block_rows < _SHORTEST_BLOCK or own.block_rows * own.step < 0.75 * DAY
    doubles = own.blocks == BLOCKS and is_short and own.block_rows < _LONGEST_BLOCK
    if doubles:
        own.blocks, own.block_rows = BLOCKS // 2, 2 * own.block_rows
    for side in range(2):
        for move in range(KINDS):
            for i in range(own.blocks * doubles):
                pair = own.maxima[2 * i, side, move], own.maxima[2 * i + 1, side, move]
                own.maxima[i, side, move] = max(pair)
            newest = own.ranked[LATELY, side, move] = own.filling[side, move]
            own.maxima[own.blocks % BLOCKS, side, move] = newest
            own.filling[side, move] = _nothing(move)
            _rank(own, side, move, min(own.blocks + 1, BLOCKS))
    own.blocks += 1
    own.block_end = own.rows + own.block_rows


@lean
def _close_spell(own: Record) -> None:
    for side in range(2):
        for move in range(KINDS):
            late = own.pending[side, move]
            own.filling[side, move] = max(own.filling[side, move], late)
            for rank in (LARGEST, LATELY):
                own.ranked[rank, side, move] = max(own.ranked[rank, side, move], late)
            own.pending[side, move], own.fresh[side, move] = own.fresh[side, move], _nothing(move)
    if own.rows >= own.block_end and own.rows > _FIRST_BLOCK:
        _close_block(own)


@lean
def _close_slot(own: Record, slot: int) -> None:
    old = own.slots[1]
    is_seen = own.today[1, UP, _DAILIES - 1] > -HUGE
    for side in range(2):
        for number in range(_DAILIES):
            today, before = own.today[1, side, number], own.daily[old, side, number]
            if is_seen:
                faded = before + (today - before) * _DAILY_FADING if own.days[old] else today
                own.daily[old, side, number] = max(today, faded)
            own.today[1, side, number] = own.today[0, side, number]
            own.today[0, side, number] = _nothing(DAILY[number])
    own.days[old] = min(own.days[old] + is_seen, 14)
    own.slots[0], own.slots[1] = slot, own.slots[0]


@inlined
def _keep_recent(own: Record) -> None:
    for move in range(KINDS):
        own.earlier[1, move], own.earlier[0, move] = own.earlier[0, move], own.recent[move]
    for moment in range(2):
        for band in range(len(BAND_ROWS)):
            own.bands[2, moment, band] = own.bands[1, moment, band]
            own.bands[1, moment, band] = own.bands[0, moment, band]


@inlined
def enter_moves(own: Record, local: int) -> None:
    """Enter a row, which ``own.rows`` counts already."""
    slow, fast = 1.0 / min(own.rows, _LONG_RUN), 1.0 / min(own.rows, _SHORT_RUN)
    # A series that has hardly moved yet has no size by which to clip.
    least = np.float32(HUGE if own.rows < _SPELL else own.resolution + own.floor)
    # All in 32 bits, so that the moves are taken side by side.
    moves, clip, slowly, quickly = own.moves, np.float32(_CLIP), np.float32(slow), np.float32(fast)
    for move in range(KINDS):
        size, usual = abs(moves[move]), own.usual[move]
        most = clip * usual + least
        own.usual[move] += (min(size, most) - usual) * slowly
        own.recent[move] += (min(size, clip * most) - own.recent[move]) * quickly
        own.fresh[UP, move] = max(own.fresh[UP, move], moves[move])
        own.fresh[DOWN, move] = max(own.fresh[DOWN, move], -moves[move])
    if slot_of(local) != own.slots[0] or own.step > DAY / 2:
        _close_slot(own, slot_of(local))
    for number in range(_DAILIES):
        own.today[0, UP, number] = max(own.today[0, UP, number], moves[DAILY[number]])
        own.today[0, DOWN, number] = max(own.today[0, DOWN, number], -moves[DAILY[number]])
    if own.rows % LATEST == 0:
        _keep_recent(own)
        if own.rows % _SPELL == 0 or own.block_rows < _SPELL:
            _close_spell(own)

    value = own.values[RAW, 0]
    for band in range(len(BAND_ROWS)):
        share, error = max(1.0 / BAND_ROWS[band], slow), value - own.bands[0, 0, band]
        variance = own.bands[0, 1, band]
        reach = _CLIP * (math.sqrt(variance) + least)
        error = min(max(error, -reach), reach)
        own.bands[0, 0, band] += error * share
        own.bands[0, 1, band] = (variance + share * error * error) * (1.0 - share)
    own.mean += (own.medians[RAW, 0] - own.mean) * slow
    own.spread += (abs(own.medians[RAW, 0] - own.mean) - own.spread) * slow
    own.at_highest = own.at_highest * (value <= own.highest)
    own.highest = max(own.highest, value)
    own.at_highest += ((value == own.highest) - own.at_highest) * fast
    own.zero_share += ((own.zeros > 0) - own.zero_share) * slow
    own.same_share += ((own.same > 0) - own.same_share) * slow
    own.floor = _OF_NOISE * own.usual[RAW_1] + _OF_LEVEL * abs(own.slow) + _TINY


@lean
def rescale(own: Record, level_change: float) -> None:
    """After a break, by as much as both the level and the noise have changed."""
    noise = 0.0
    for back in range(1, 2 * LATEST + 1):
        noise += abs(own.medians[ADJUSTED, back] - own.medians[ADJUSTED, back + 2])
    noise_change = noise / (2 * LATEST) / own.usual[ADJUSTED_1]
    if not (0.0 < level_change < math.inf and 0.0 < noise_change < math.inf):
        return
    # The noise is measured on few rows, so the level decides wherever the two nearly agree.
    low, high = min(0.7 * noise_change, 1.0), max(1.4 * noise_change, 1.0)
    factor = min(max(level_change, low), high)
    level = 0.0
    for back in range(2 * LATEST):
        level += own.medians[ADJUSTED, back] / (2 * LATEST)
    shift = level * (1.0 - factor / level_change)
    own.resolution *= min(factor, 1.0)
    for move in range(KINDS):
        own.usual[move] *= factor
        own.recent[move] = own.earlier[0, move] = own.earlier[1, move] = own.usual[move]
        for side in range(2):
            added = (1 - 2 * side) * shift * (move == VALUE)
            own.fresh[side, move] = own.pending[side, move] = _nothing(move)
            own.filling[side, move] = own.ranked[MEDIAN, side, move] * factor + added
            for block in range(BLOCKS):
                own.maxima[block, side, move] = own.maxima[block, side, move] * factor + added
            for rank in range(4):
                own.ranked[rank, side, move] = own.ranked[rank, side, move] * factor + added
    for slot in range(SLOTS):
        for side in range(2):
            for number in range(_DAILIES):
                added = (1 - 2 * side) * shift * (DAILY[number] == VALUE)
                own.daily[slot, side, number] = own.daily[slot, side, number] * factor + added
    # The slots that the change itself has filled were in the new terms already.
    for back in range(min(int(own.away * own.step / (DAY // SLOTS)) + 2 * (own.away > 0), SLOTS)):
        own.days[(own.slots[0] - back) % SLOTS] = 0
    for episode in range(len(own.past_sizes)):
        own.past_sizes[episode] *= factor
    own.mean, own.spread = own.mean * factor + shift, own.spread * factor
    for age in range(3):
        for band in range(len(BAND_ROWS)):
            own.bands[age, 0, band] = own.medians[RAW, 0]
            own.bands[age, 1, band] = own.spread**2 + own.usual[RAW_1] ** 2
