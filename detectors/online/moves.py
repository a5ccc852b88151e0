"""A series' own past moves: how far its level and its roughness have gone over 8 to 256 rows.

A move is the difference between the means of two adjacent spans, less spikes. Each span keeps its
few largest peaks and its mean size, and a change matters only if it is large against those.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined, lean
from detectors.numerics.spikes import CLIP

SPANS = 8 * 2 ** np.arange(6)
LEVEL, ROUGHNESS = range(2)
_DEPARTURES, _WEIGHTS, _STEPS = range(3)
_LEVELS, _HALF, _KEPT = len(SPANS), 4, 3
# One event leaves two peaks, there and back, so the third largest bounds what is usual.
_BOUND = 1.5
# Peaks fade by 1/e in this many rows or in this many seconds, whichever takes longer.
_FADE_ROWS, _FADE_SECONDS = 30_000.0, 90 * 86_400.0
# Few moves may be small by luck: they count double at this many.
_YOUTH, _FEWEST_MOVES = 12.0, 8.0
# The largest of a few hundred Gaussian moves; and the most that one move adds to their mean.
IN_MEAN_SIZES, _MOST_IN_MEAN = 3.5, 10.0
# Traffic that halves is news even if it often wanders, so usual moves beyond this share of the
# level are discounted.
_LARGE_SHARE, _LARGE_DISCOUNT = 0.28, 0.55
_SLOW_SECONDS = 2 * 86_400
# Where most values are equal, every other one is taken for a spike and the moves say little.
_MOST_TIED = 0.5

MOVES = np.dtype(
    [
        ("rows", "<i8"),  # since the sums were emptied
        ("faded_at", "<f8"),
        ("floor", "<f8"),  # above 0 if moves are shares of the level, which counts as at least this
        ("slow_spans", "<i8"),  # how many of the longest spans last for days
        ("ratio", "<f8"),  # of the latest row's move to the usual one, signed; 0 between blocks
        ("ratio_span", "<i8"),
        ("recent", "<f8", 4),
        ("weights", "<f8", 2),
        ("last", "<f8"),
        ("open", "<f8", 3),
        ("halves", "<f8", (_LEVELS, 4, 3)),  # the sums of the latest half spans, newest first
        ("rising", "<f8", (_LEVELS, 2)),  # the peak that is being climbed
        ("peaks", "<f8", (_LEVELS, 2, _KEPT)),
        ("sizes", "<f8", (_LEVELS, 2, 2)),  # the sum of all moves' sizes, and their number
        ("sizes_in_alarm", "<f8", (_LEVELS, 2, 2)),
        ("peaks_in_alarm", "<f8", (_LEVELS, 2)),
    ]
)


@inlined
def level_move(
    old: float, new: float, weights: tuple[float, float], level: float, floor: float
) -> float:
    """Between two mean departures from ``level``, given each span's mean weight."""
    move = (new - old) / math.sqrt(max(0.5 / weights[0] + 0.5 / weights[1], 1.0))
    return move / max(abs(level + 0.5 * (old + new)), floor) if floor > 0.0 else move


@inlined
def roughness_move(old: float, new: float, noise: float) -> float:
    """Between two mean absolute steps."""
    return math.log((new + 0.1 * noise) / (old + 0.1 * noise))


@inlined
def usual_move(moves: Record, which: int, kind: int) -> float:
    """About the largest to expect over ``SPANS[which]``; infinite until a few have been seen."""
    total, count = moves["sizes"][which, kind, 0], moves["sizes"][which, kind, 1]
    if count < _FEWEST_MOVES:
        return math.inf
    peaks, by_mean = moves["peaks"][which, kind], IN_MEAN_SIZES * total / count
    usual = max(min(peaks[0], _BOUND * peaks[_KEPT - 1]), by_mean) * (1.0 + _YOUTH / count)
    if kind == LEVEL and moves["floor"] > 0.0:
        # Moves that take days are few in a year, so their peaks are the holidays and the seasons.
        large = by_mean if which >= _LEVELS - moves["slow_spans"] else usual
        return float(min(usual, max(_LARGE_SHARE, large * _LARGE_DISCOUNT)))
    return float(usual)


@inlined
def recent_change(moves: Record) -> tuple[float, float]:
    """How far the last four rows lie from the model's level or from the level a while ago, and the
    roughness of the last 16 rows over that of earlier ones."""
    now = 0.25 * (moves.recent[0] + moves.recent[1] + moves.recent[2] + moves.recent[3])
    earlier, latest = moves.halves[3, 1], moves.halves[2, 0]
    before = earlier[_DEPARTURES] / earlier[_WEIGHTS]
    roughness = 2 * latest[_STEPS] / earlier[_STEPS]
    return max(abs(now), abs(now - before)), roughness


@inlined
def move_in_steps(moves: Record) -> float:
    """The latest move over the shortest span, in mean steps between the rows before it."""
    halves = moves.halves[0]
    new = (halves[0, _DEPARTURES] + halves[1, _DEPARTURES]) / (
        halves[0, _WEIGHTS] + halves[1, _WEIGHTS]
    )
    old = (halves[2, _DEPARTURES] + halves[3, _DEPARTURES]) / (
        halves[2, _WEIGHTS] + halves[3, _WEIGHTS]
    )
    return float(abs(new - old) / (moves.halves[2, 1, _STEPS] / SPANS[1]))


@inlined
def _keep(peaks: Floats, size: float) -> None:
    for i in range(_KEPT):
        peaks[i], size = max(peaks[i], size), min(peaks[i], size)


@inlined
def _note(state: Record, which: int, kind: int, move: float, is_new: bool) -> None:
    moves = state.moves
    rising, sizes = moves.rising[which, kind], moves.sizes[which, kind]
    if is_new:
        size = abs(move)
        if sizes[1] >= 2 * _FEWEST_MOVES and sizes[0] > 0.0:
            size = min(size, _MOST_IN_MEAN * sizes[0] / sizes[1])
        sums = moves.sizes_in_alarm[which, kind] if state.alarm_age else sizes
        sums[0] += size
        sums[1] += 1.0
    if move * rising > 0.0 and abs(move) > 0.5 * abs(rising):
        moves.rising[which, kind] = move if abs(move) > abs(rising) else rising
        return
    moves.rising[which, kind] = move
    if state.alarm_age:
        moves.peaks_in_alarm[which, kind] = max(moves.peaks_in_alarm[which, kind], abs(rising))
    elif is_new:
        _keep(moves.peaks[which, kind], abs(rising))


@lean
def _close_halves(state: Record, time: float, level: float, is_new: bool) -> None:
    moves, rows = state.moves, state.moves.rows
    for which in range(_LEVELS):
        halves, span = moves.halves[which], SPANS[which]
        for part in range(3):
            halves[3, part], halves[2, part] = halves[2, part], halves[1, part]
            halves[1, part], halves[0, part] = halves[0, part], moves.open[part]
            moves.open[part] += halves[1, part]
        if rows >= 2 * span:
            new, old = moves.open[_WEIGHTS], halves[2, _WEIGHTS] + halves[3, _WEIGHTS]
            before = (halves[2, _DEPARTURES] + halves[3, _DEPARTURES]) / old
            after = moves.open[_DEPARTURES] / new
            move = level_move(before, after, (old / span, new / span), level, moves.floor)
            least = state.noise / (max(abs(level), moves.floor) if moves.floor > 0.0 else 1.0)
            least *= max(IN_MEAN_SIZES * math.sqrt(2 / span), 1.0)
            ratio = move / max(usual_move(moves, which, LEVEL), least)
            if abs(ratio) > abs(moves.ratio) and state.tied < _MOST_TIED:
                moves.ratio, moves.ratio_span = ratio, span
            _note(state, which, LEVEL, move, is_new)
            if which:
                before, after = halves[2, _STEPS] + halves[3, _STEPS], moves.open[_STEPS]
                _note(
                    state,
                    which,
                    ROUGHNESS,
                    roughness_move(before, after, span * state.noise),
                    is_new,
                )
        if rows & (span - 1):
            break
    for part in range(3):
        moves.open[part] = 0.0
    if is_new and rows % 256 == 0:
        fade = 1.0 - min(256 / _FADE_ROWS, abs(time - moves.faded_at) / _FADE_SECONDS)
        moves.faded_at = time
        for which in range(_LEVELS):
            for kind in range(2):
                for i in range(_KEPT):
                    moves.peaks[which, kind, i] *= fade
                for i in range(2):
                    moves.sizes[which, kind, i] *= fade**4


@inlined
def note_departure(state: Record, time: float, value: float, scale: float, is_new: bool) -> None:
    """Take the latest row. It counts two rows later, when it is known whether it was a spike."""
    moves, departure = state.moves, state.departure * scale
    recent = moves.recent
    a, b, middle, d = recent[0], recent[1], recent[2], recent[3]
    # The median of five: the least and the greatest of any four cannot be it.
    low, high = max(min(a, b), min(middle, d)), min(max(a, b), max(middle, d))
    median = max(min(low, high), min(max(low, high), departure))
    weight = moves.weights[0]
    recent[0], recent[1], recent[2], recent[3] = b, middle, d, departure
    moves.weights[0], moves.weights[1] = moves.weights[1], 1.0 / (scale * scale)
    moves.ratio = 0.0
    if weight == 0.0:
        return
    root = math.sqrt(weight)
    reach = CLIP * state.noise / root
    middle = min(max(middle, median - reach), median + reach)
    moves.open[_DEPARTURES] += middle * weight
    moves.open[_WEIGHTS] += weight
    moves.open[_STEPS] += abs(middle - moves.last) * root
    moves.last = middle
    moves.rows += 1
    if moves.rows % _HALF == 0:
        _close_halves(state, time, value - departure, is_new)


@inlined
def empty_sums(moves: Record) -> None:
    """Before rows are taken again, as departures from another model."""
    moves.rows, moves.last = 0, 0.0
    moves.weights[0] = moves.weights[1] = 0.0
    for part in range(3):
        moves.open[part] = 0.0
    for i in range(len(moves.recent)):
        moves.recent[i] = 0.0
    for which in range(_LEVELS):
        moves.rising[which, LEVEL] = moves.rising[which, ROUGHNESS] = 0.0


@lean
def settle_alarm(moves: Record, share: float) -> None:
    """Count the moves of an alarm that has closed, at a share of their size."""
    for which in range(_LEVELS):
        for kind in range(2):
            size = max(
                moves.peaks_in_alarm[which, kind], abs(moves.rising[which, kind]) * (share < 1.0)
            )
            _keep(moves.peaks[which, kind], share * size)
            moves.peaks_in_alarm[which, kind] = 0.0
            for i in range(2):
                moves.sizes[which, kind, i] += moves.sizes_in_alarm[which, kind, i] * (share == 1.0)
                moves.sizes_in_alarm[which, kind, i] = 0.0


def _rescale(moves: Record, factor: float) -> None:
    for sizes in ("peaks", "peaks_in_alarm", "rising"):
        moves[sizes][:, LEVEL] *= factor
    for sums in ("sizes", "sizes_in_alarm"):
        moves[sums][:, LEVEL, 0] *= factor


def widen(moves: Record, factor: float) -> None:
    """After a break that made the noise so many times larger."""
    if not moves["floor"]:
        _rescale(moves, factor)


def measure_as_shares(moves: Record, level: float, is_relative: bool, step: float) -> None:
    """Have level moves measured as shares of the level from now on, or in its units.

    ``step`` is the seconds between rows.
    """
    if level > 0 and is_relative != (moves["floor"] > 0):
        _rescale(moves, 1 / level if is_relative else level)
    moves["floor"] = 0.1 * max(level, 0.0) * is_relative
    moves["slow_spans"] = np.count_nonzero(SPANS * step >= _SLOW_SECONDS)
