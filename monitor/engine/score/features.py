"""The clues that the trees weigh. All are causal and free of units.

Moves are taken in the direction of the strongest, so one that points the other way is negative.
They are plain ratios, because a tree needs no logarithms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Record, inlined, lean
from detectors.registry import NAMES
from monitor.engine.score.departures import position
from monitor.engine.score.layout import (
    ADJUSTED,
    ADJUSTED_1,
    BAND_ROWS,
    DAILY,
    DOWN,
    EPISODES,
    GAP_8,
    LARGEST,
    LATELY,
    LATEST,
    MEDIAN,
    MOVES,
    PEAKS,
    RAW,
    RAW_1,
    RAW_8,
    SLOTS,
    THIRD,
    UP,
    VALUE,
)
from monitor.engine.score.moves import HUGE, Moves, in_units, level_before
from monitor.engine.score.peaks import peak_bins, times_reached
from monitor.engine.score.readings import RATIOS
from monitor.engine.score.record import slot_of
from monitor.incidents.reasons import (
    FORECAST,
    HOUR,
    LASTED,
    NOISE,
    PAST,
    RANGE,
    REASONS,
    SHARE,
    STOPPED,
    SUDDEN,
    TESTS,
    UNLIKE,
)
from offline.seasonal.calendar import DAY, WEEK

Row = NDArray[np.float32]

# Stands for the reason of a feature that only tells what kind of series it is.
CONTEXT = len(REASONS)


class Feature(NamedTuple):
    """``trend`` is 1 if the score may only rise with it, -1 if it may only fall, or else 0."""

    name: str
    reason: int
    trend: int = 1
    is_trait: bool = False  # of the series, and not of this move


def _trait(name: str) -> Feature:
    return Feature(name, CONTEXT, 0, is_trait=True)


def _of_move(move: int) -> list[Feature]:
    name, is_raw = MOVES[move], move < ADJUSTED_1
    return [
        Feature(f"{name}/usual", NOISE if is_raw else FORECAST),
        Feature(f"{name}/recent", SUDDEN),
        Feature(f"{name}/largest", PAST),
        Feature(f"{name}/third", PAST),
        Feature(f"{name}/level", SHARE),
        Feature(f"{name}/lately", PAST),
        Feature(f"{name}/pending", SUDDEN),
    ]


FEATURES = (
    *(feature for move in range(VALUE) for feature in _of_move(move)),
    *(Feature(f"{MOVES[move]}/hour", HOUR) for move in DAILY[:-1]),
    Feature("beyond the hour's range", HOUR),
    Feature("median beyond the hour's range", HOUR),
    _trait("days"),
    Feature("value beyond the range", RANGE),
    Feature("median beyond the range", RANGE),
    *(
        Feature(f"{what} beyond the band of {rows}", RANGE)
        for rows in BAND_ROWS
        for what in ("value", "median")
    ),
    *(
        Feature(f"times the {what} reached {share}", UNLIKE, -1)
        for what in ("size", "suddenness", "length")
        for share in ("this", "0.7", "half")
    ),
    *(Feature(name, TESTS) for name in NAMES),
    Feature("as large lately", UNLIKE, -1),
    Feature("nearest size", UNLIKE),
    Feature("second nearest size", UNLIKE),
    Feature("at this hour", HOUR, -1),
    Feature("at this hour of the week", HOUR, -1),
    Feature("at this hour of the month", HOUR, -1),
    Feature("off beat", UNLIKE),
    Feature("longer than its like", LASTED),
    Feature("since its like", CONTEXT, 0),
    Feature("away", LASTED, 0),
    Feature("with the departure", CONTEXT, 0),
    Feature("position", CONTEXT, 0),
    Feature("from the origin", CONTEXT),
    Feature("from the origin in noise", CONTEXT),
    Feature("from the raw origin", CONTEXT),
    Feature("from undoing the breaks", CONTEXT),
    Feature("since the last", CONTEXT, 0),
    Feature("against the last", CONTEXT, 0),
    Feature("from a week ago", HOUR),
    Feature("from the mean", RANGE),
    _trait("direction"),
    Feature("age", CONTEXT, 0),
    Feature("zeros", STOPPED),
    _trait("share of zeros"),
    Feature("same", STOPPED),
    Feature("same/longest", STOPPED),
    _trait("share of the same"),
    Feature("move/resolution", NOISE),
    _trait("level/resolution"),
    Feature("roughness/recent", SUDDEN),
    Feature("roughness/usual", NOISE),
    _trait("noise/spread"),
    _trait("noise/level"),
    _trait("wander"),
    _trait("tail"),
    _trait("explained"),
    _trait("activity"),
    _trait("at its ceiling"),
    _trait("far tail"),
    Feature("recent/usual", CONTEXT, 0),
    Feature("last change", CONTEXT, 0),
)
_COUNT, _PER_MOVE, _DAILIES = len(FEATURES), len(_of_move(0)), len(DAILY)
# Stands for what is not known yet, and bounds every feature.
_FAR = 1e4
# Jobs start this late or early.
_LEEWAY = DAY // 20


@inlined
def _against_record(own: Record, gain: float, moves: Moves, side: int, row: Row) -> int:
    sign, floor = 1 - 2 * side, own.floor
    level = abs(own.former[RAW] if own.away else level_before(own, RAW, RAW_1))
    level += 0.05 * own.spread + floor
    for move in range(VALUE):
        size, usual, at = sign * moves[move], own.usual[move], _PER_MOVE * move
        recent = own.earlier[1, move]
        row[at] = size / (usual + floor)
        row[at + 1] = size / (recent + 0.1 * usual + floor)
        row[at + 2] = size / (own.ranked[LARGEST, side, move] + floor)
        row[at + 3] = size / (own.ranked[THIRD, side, move] + floor)
        row[at + 4] = size * (gain if move >= ADJUSTED_1 else 1.0) / level
        row[at + 5] = size / (own.ranked[LATELY, side, move] + 0.1 * usual + floor)
        pending = max(own.pending[UP, move], own.pending[DOWN, move])
        row[at + 6] = size / (pending + 0.3 * usual + floor)
    return _PER_MOVE * VALUE


@inlined
def _at_this_hour(own: Record, slot: int, side: int, number: int) -> float:
    most = -HUGE
    for near in (slot + SLOTS - 1, slot, slot + 1):
        if own.days[near % SLOTS]:
            most = max(most, own.daily[near % SLOTS, side, number])
    return most


@inlined
def _against_hour(own: Record, local: int, moves: Moves, side: int, row: Row, at: int) -> int:
    sign, slot = 1 - 2 * side, slot_of(local)
    edge = _at_this_hour(own, slot, side, _DAILIES - 1)
    width = edge + _at_this_hour(own, slot, 1 - side, _DAILIES - 1) + own.usual[RAW_1] + own.floor
    for number in range(_DAILIES - 1):
        most = _at_this_hour(own, slot, side, number) + 0.1 * own.usual[DAILY[number]] + own.floor
        row[at + number] = sign * moves[DAILY[number]] / most
    row[at + _DAILIES - 1] = (sign * own.values[RAW, 0] - edge) / width
    row[at + _DAILIES] = (sign * own.medians[RAW, 0] - edge) / width
    for number in range(_DAILIES + 1 if edge == -HUGE else 0):
        # An hour that has not been seen is neither usual nor unusual.
        row[at + number] = 1.5 if number < _DAILIES - 1 else 0.0
    row[at + _DAILIES + 1] = own.days[slot]
    return at + _DAILIES + 2


@inlined
def _against_range(own: Record, side: int, row: Row, at: int) -> int:
    sign = 1 - 2 * side
    edge = own.ranked[LARGEST, side, VALUE]
    width = abs(edge + own.ranked[LARGEST, 1 - side, VALUE]) + own.usual[RAW_1] + own.floor
    row[at] = (sign * own.values[RAW, 0] - edge) / width
    row[at + 1] = (sign * own.medians[RAW, 0] - edge) / width
    at += 2
    for band in range(len(BAND_ROWS)):
        mean, sd = own.bands[2, 0, band], own.bands[2, 1, band] ** 0.5 + own.floor
        row[at] = sign * (own.values[RAW, 0] - mean) / sd
        row[at + 1] = sign * (own.medians[RAW, 0] - mean) / sd
        at += 2
    return at


@inlined
def _is_on_beat(age: int, period: int) -> bool:
    return age > period // 2 and (age + _LEEWAY) % period < 2 * _LEEWAY


@inlined
def _against_episodes(own: Record, size: float, began: int, row: Row, at: int) -> int:
    """Compare a departure with earlier ones in its direction, by size and by schedule."""
    large = lately = daily = weekly = monthly = longest = 0.0
    nearest = second = _FAR
    last = before = 1e18
    for episode in range(EPISODES):
        ratio, age = own.past_sizes[episode] / size, began - own.past_times[episode]
        if not ratio > 0.0:
            continue
        mismatch = max(ratio, 1.0 / ratio) - 1.0
        nearest, second = min(nearest, mismatch), min(second, max(nearest, mismatch))
        daily += min(ratio, 1.0) * _is_on_beat(age, DAY)
        weekly = max(weekly, ratio * _is_on_beat(age, WEEK))
        monthly = max(monthly, ratio * (_is_on_beat(age, DAY) and 27.5 * DAY < age < 31.5 * DAY))
        if ratio > 0.7:
            large, lately = large + 1, lately + (age < 512 * own.step)
            longest = max(longest, own.past_rows[episode])
            last, before = min(last, age), min(before, max(last, age))
    gaps = last + own.step, before - last + own.step
    off_beat = max(gaps[0] / gaps[1], gaps[1] / gaps[0]) - 1.0 if large > 1 else _FAR
    found = (
        lately,
        nearest,
        second,
        daily,
        weekly,
        monthly,
        off_beat,
        own.away / (longest + 1.0),
        last / (own.step + 1.0),
    )
    for number in range(len(found)):
        row[at + number] = found[number]
    return at + len(found)


@inlined
def _departure(own: Record, sign: int, size: float, row: Row, at: int) -> int:
    """Where the series stands on the way out, and on the way back from an earlier change."""
    now, rows = 0.0, min(max(own.away, 1), LATEST // 2)
    for back in range(rows):
        now += own.values[ADJUSTED, back] / rows
    before = own.former[ADJUSTED] if own.away else own.slow
    is_undoing = sign * own.broken_by < 0.0 and now * before > 0.0
    is_return = sign * own.jump < 0.0
    from_origin = abs(now - own.origin[ADJUSTED])
    found = (
        float(own.away),
        sign * np.sign(own.distance) if own.away else 0.0,
        position(own, own.values[ADJUSTED, 0]) if own.away else 1.0,
        from_origin / abs(own.jump) if is_return else _FAR,
        from_origin / (own.usual[ADJUSTED_1] + own.floor) if is_return else _FAR,
        abs((own.values[RAW, 0] - own.origin[RAW]) / size) if is_return else _FAR,
        abs(math.log(now / before) / own.broken_by + 1.0) if is_undoing else _FAR,
        float(min(own.rows - own.ended_at, 256)),
        own.last_peak / size if own.rows - own.ended_at < 256 else 0.0,
    )
    for number in range(len(found)):
        row[at + number] = found[number]
    return at + len(found)


@inlined
def _character(own: Record, reading: Record, side: int, size: float, row: Row, at: int) -> None:
    sign, floor, value = 1 - 2 * side, own.floor, own.values[RAW, 0]
    noise, roughness = own.usual[RAW_1] + floor, 0.0
    for back in range(1, LATEST):
        roughness += abs(own.values[RAW, back] - own.values[RAW, back - 1]) / (LATEST - 1)
    is_known = reading.week_ago == reading.week_ago
    found = (
        (value - in_units(own, reading.week_ago)) / size if is_known else 1.0,
        sign * (own.medians[RAW, 0] - own.mean) / (own.spread + floor),
        float(sign),
        float(min(own.rows, 4_096)),
        float(own.zeros),
        own.zero_share,
        float(own.same),
        own.same / (own.longest_same + 1.0),
        own.same_share,
        min(abs(size) / (own.resolution + floor), 64.0),
        min(abs(value - size) / (own.resolution + floor), 64.0),
        roughness / (own.earlier[1, RAW_1] + 0.1 * noise),
        roughness / noise,
        noise / (own.spread + floor),
        noise / (abs(own.mean) + floor),
        own.usual[GAP_8] / (own.usual[ADJUSTED_1] + floor),
        own.ranked[MEDIAN, side, RAW_1] / noise,
        own.usual[GAP_8] / (own.usual[RAW_8] + floor),
        own.activity,
        own.at_highest,
        own.ranked[THIRD, side, RAW_1] / (own.ranked[MEDIAN, side, RAW_1] + floor),
        own.earlier[1, RAW_1] / noise,
        (value - own.values[RAW, 1]) / size,
    )
    for number in range(len(found)):
        row[at + number] = found[number]


@lean
def describe(own: Record, reading: Record, moves: Moves, side: int, row: Row) -> None:
    """Fill ``row`` in the order of ``FEATURES``."""
    sign = 1 - 2 * side
    is_departure = own.away > 0 and sign * own.peak > 0.0
    size = sign * (abs(own.peak if is_departure else moves[RAW_1]) + own.floor)
    at = _against_record(own, reading.gain * reading.scale, moves, side, row)
    at = _against_hour(own, reading.local, moves, side, row, at)
    at = _against_range(own, side, row, at)
    places = peak_bins(own, moves, sign)
    for number in range(PEAKS):
        for lower in range(3):
            row[at] = times_reached(own, number, side, places[number] - lower)
            at += 1
    for detector in range(RATIOS):
        row[at + detector] = reading.ratios[detector]
    began = own.began_local if is_departure else reading.local
    at = _against_episodes(own, size, began, row, at + RATIOS)
    at = _departure(own, sign, size, row, at)
    _character(own, reading, side, size, row, at)
    for number in range(_COUNT):
        row[number] = min(row[number], _FAR) if row[number] > -_FAR else -_FAR
