"""Takes each reading to what its series has to tell the grouper."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Record, inlined, lean
from monitor.engine.score import departures, zeros
from monitor.engine.score.features import CONTEXT, FEATURES, describe
from monitor.engine.score.layout import (
    ADJUSTED,
    ADJUSTED_1,
    ADJUSTED_3,
    DOWN,
    FINDING,
    FINDINGS_A_ROW,
    GAP_8,
    KINDS,
    LATEST,
    MEDIAN,
    PRESENT,
    RAW,
    RAW_1,
    SPANS,
    UNUSUAL,
    UP,
    VALUE,
)
from monitor.engine.score.moves import (
    fill,
    follow_level,
    in_units,
    level_before,
    measure,
    push,
)
from monitor.engine.score.peaks import close_spell, note_peak
from monitor.engine.score.readings import Filling, room_for
from monitor.engine.score.record import enter_moves, rescale, start_record
from monitor.engine.score.trees import Trees, score_of, weightiest_reasons
from monitor.incidents.reasons import FORECAST, STOPPED, pack_reasons
from monitor.incidents.signals import CERTAIN, LEAST_SCORE, NO_SCORE

# Signals start this many rows before the warm-up ends, for the grouper to learn from.
_LEAD, _FEWEST_ROWS = 50, 32
# The reach of a move is the median of its blocks' maxima, or this many times its usual size.
_LEAST_REACH = 3.1
# In reaches: the move that passes the gate to the trees, and the one that starts a departure.
_GATE, _DEPARTURE = 0.97, 1.23
# Moves over several rows pass for several in turn, so they must go further.
_HANDICAPS = np.array([1.0, 1.2, 1.3, 1.5, 1.1, 1.3, 1.5, 1.07, 1.4, 1.5, 1.2, np.inf], np.float32)
# A move also passes at this many times the recent noise.
_SUDDEN = 9.7
# After this many steps without a row, a series may be anywhere.
_GAP = 8.0
_LONGEST_STEP, _LONGEST = 2.0**50, 2.0**60
# A series says that it is present at least once in this many steps.
_PRESENT_EVERY = 512
# In steps: how long a signal holds if no departure has lasted.
_BRIEF = 2
# A change counts in proportion to the level, or to this many reaches of the band if that is more.
_REACHES = 4.0
# As a share of its ceiling: the reach of the band of a success rate that has never fallen.
_FLAWLESS = 5e-5
_ZERO_REASONS = pack_reasons(STOPPED, FORECAST)


class _Scratch(NamedTuple):
    """``table`` has a row of features for each finding, or a single one that is used again."""

    weights: Floats
    table: NDArray[np.float32]


@inlined
def _arrive(own: Record, reading: Record) -> float:
    """Take in the value. Returns the weight of its adjusted moves."""
    own.unit = own.unit or abs(reading.value)
    raw, gap = in_units(own, reading.value), float(reading.time - own.time)
    adjusted = in_units(own, (reading.value - reading.offset) / reading.gain)
    is_judged = reading.scale > 0.0
    if own.rows == 0:
        start_record(own, reading.local)
    elif not is_judged:
        adjusted = own.medians[ADJUSTED, 0]
    is_after_gap = gap > _GAP * own.step > 0.0 and raw != 0.0
    if own.rows == 0 or (is_after_gap and own.usual[GAP_8] > own.usual[ADJUSTED_1]):
        fill(own, RAW, raw, 0)
        fill(own, ADJUSTED, adjusted, 0)
        own.slow = adjusted
    if own.rows and gap > 0.0:
        usual = min(gap, 2.0 * (own.step or gap), _LONGEST_STEP)
        own.step += (usual - own.step) * (0.125 if own.step else 1.0)
    change = abs(raw - own.values[RAW, 0])
    if change:
        own.longest_same = max(own.longest_same * 0.9995, own.same)
    own.same = 0 if change else own.same + 1
    own.time, own.rows = reading.time, own.rows + 1
    push(own, RAW, raw)
    push(own, ADJUSTED, adjusted)
    return 1.0 / reading.scale if is_judged else 0.0


@inlined
def _strongest(own: Record) -> tuple[int, float]:
    """The move that is largest in units of its reach, and its size in those, if it is large."""
    moves, least, count = own.moves, np.float32(_GATE * _LEAST_REACH), 0
    for move in range(KINDS):
        count += abs(moves[move]) > least * own.usual[move] * _HANDICAPS[move]
    strongest, strength = RAW_1, 0.0
    for move in range(VALUE if count else 0):
        typical = own.ranked[MEDIAN, UP if moves[move] > 0.0 else DOWN, move]
        if SPANS[move] == 1:
            typical = min(typical, _SUDDEN * own.earlier[1, move])
        reach = (max(typical, _LEAST_REACH * own.usual[move]) + own.floor) * _HANDICAPS[move]
        if abs(moves[move]) > strength * reach:
            strongest, strength = move, abs(moves[move]) / reach
    return strongest, strength


@inlined
def _find(findings: Filling, kind: int, own: Record, reading: Record) -> int:
    number = int(findings.used[0])
    found = findings.room[number]
    findings.used[0] += 1
    found.slot, found.row, found.kind, found.time = reading.slot, reading.row, kind, own.time
    found.step, found.began, found.lasts, found.reasons = int(own.step), own.began, 0, 0
    found.score = found.size = found.observed = found.expected = found.reach = 0.0
    return number


@inlined
def _announce(own: Record, reading: Record, findings: Filling) -> None:
    """Once in a power of two, so that series of much the same pace share their periods."""
    every = _PRESENT_EVERY * max(own.step, 1.0)
    if not 0 < own.present_until - own.time <= 2 * every:
        period = 1 << int(math.log2(every))
        own.present_until = (own.time // period + 1) * period
        findings.room[_find(findings, PRESENT, own, reading)].lasts = period


@inlined
def _size(own: Record, value: float, expected: float, reach: float) -> float:
    """The change in proportion to the level, by which series are ranked."""
    whole = abs(expected)
    if own.at_highest > 0.25 and value < expected and expected > 0.95 * own.highest:
        # A success rate's failures count in percentage points, and for more where one failure
        # is a smaller share.
        reach = max(own.calm_resolution / _REACHES, _FLAWLESS * whole)
        whole = math.sqrt(whole * reach / _FLAWLESS) / 100
    # A rise from a constant zero has no proportion, and counts as a fall to zero does.
    is_first = not (whole or own.calm_resolution)
    return 1.0 if is_first else abs(value - expected) / max(whole, _REACHES * reach, own.floor)


@inlined
def _report(found: Record, own: Record, reading: Record, move: int) -> None:
    level = own.former[ADJUSTED] if own.away else level_before(own, ADJUSTED, move)
    expected = in_units(own, reading.offset) + reading.gain * level
    reach = max(own.ranked[MEDIAN, UP, ADJUSTED_1], own.ranked[MEDIAN, DOWN, ADJUSTED_1])
    reach = max(reach, _LEAST_REACH * own.usual[ADJUSTED_1]) * reading.gain * (reading.scale or 1.0)
    found.began = own.began if own.away else own.time
    found.observed, found.expected = reading.value, expected * own.unit
    found.reach, found.size = reach * own.unit, _size(own, own.values[RAW, 0], expected, reach)


@inlined
def _is_held(own: Record, terms: Record) -> bool:
    """Whether the departure has yet to last as long as a page is held."""
    return bool(own.away < terms.hold_rows or abs(own.time - own.began) < terms.hold_time)


@inlined
def _score_row(
    own: Record, reading: Record, terms: Record, trees: Trees, scratch: _Scratch, findings: Filling
) -> None:
    if reading.has_broken:
        departures.note_break(own, reading.level_change)
        rescale(own, reading.level_change)
    weight, moves = _arrive(own, reading), own.moves
    is_watched = own.rows > max(terms.warmup - _LEAD, _FEWEST_ROWS)
    is_certain = False
    if reading.value == 0.0:
        is_certain = zeros.count_zero(own, reading)
    else:
        own.zeros = 0
    if own.away and weight:
        kind = departures.follow_departure(own, reading.gain, own.is_held)
        if kind != UNUSUAL and own.has_lasted:
            _find(findings, kind, own, reading)
            own.has_lasted = False

    measure(own, weight, in_units(own, reading.residual))
    move, strength = _strongest(own)
    if (strength > _DEPARTURE or is_certain) and own.rows > _FEWEST_ROWS:
        departures.depart(own, ADJUSTED_3 if is_certain else move, reading.local)
        own.is_held |= _is_held(own, terms)
    is_frozen = own.same % LATEST == LATEST // 2 and own.longest_same < own.same < 8 * LATEST
    is_gated = (strength > _GATE or is_frozen) and not reading.awaits_cycle
    is_out = own.away > 0 and departures.position(own, own.values[ADJUSTED, 0]) >= departures.BACK
    is_due = own.is_held and is_out and not _is_held(own, terms)
    own.is_held &= own.away > 0 and not is_due
    is_lasting = is_out and own.away >= departures.LASTING
    has_news = is_due or (is_lasting and not own.has_lasted)

    if is_watched:
        _announce(own, reading, findings)
        score, reasons = NO_SCORE, 0
        if is_certain:
            score, reasons = CERTAIN, _ZERO_REASONS
        elif is_gated:
            row = scratch.table[min(findings.used[0], len(scratch.table) - 1)]
            describe(own, reading, moves, UP if moves[move] > 0.0 else DOWN, row)
            score = score_of(trees, row)
            reasons = weightiest_reasons(trees, row, scratch.weights) if score > LEAST_SCORE else 0
        if score > LEAST_SCORE or has_news:
            found = findings.room[_find(findings, UNUSUAL, own, reading)]
            found.score, found.reasons, found.is_out = score, reasons, is_out
            longest = terms.hold_time + (terms.hold_rows + departures.LONGEST) * own.step
            found.lasts = _BRIEF * found.step + int(min(longest, _LONGEST)) * is_lasting
            found.is_warming_up = own.rows <= terms.warmup and not is_certain
            own.has_lasted |= is_lasting
            _report(found, own, reading, move)

    own.peak_rows += 1
    if is_gated:
        note_peak(own, moves, UP if moves[move] > 0.0 else DOWN)
    elif own.rows == own.spell_until:
        close_spell(own)
    own.activity += (is_gated - own.activity) / 256
    change = abs(own.values[RAW, 0] - own.values[RAW, 1])
    if change and (change < own.resolution or not own.resolution) and not own.zeros:
        own.resolution = change
    own.calm_resolution = own.calm_resolution if own.away else own.resolution
    follow_level(own)
    if not reading.is_stuck:
        enter_moves(own, reading.local)


@lean
def _score_rows(
    scorers: NDArray[Any],
    readings: NDArray[Any],
    terms: Record,
    trees: Trees,
    scratch: _Scratch,
    findings: Filling,
) -> None:
    for reading in readings:
        _score_row(scorers[reading.slot], reading, terms, trees, scratch, findings)


def score_readings(
    scorers: NDArray[Any],
    readings: NDArray[Any],
    terms: Record,
    trees: Trees,
    *,
    keeps_features: bool = False,
) -> tuple[NDArray[Any], NDArray[np.float32]]:
    """The findings, and with ``keeps_features`` those of each that the trees have scored."""
    findings = room_for(FINDINGS_A_ROW * len(readings), FINDING)
    table = np.empty((len(findings.room) * keeps_features + 1, len(FEATURES)), np.float32)
    scratch = _Scratch(np.zeros(CONTEXT + 1), table)
    _score_rows(scorers, readings, terms, trees, scratch, findings)
    return findings.filled, table[: findings.used[0]]
