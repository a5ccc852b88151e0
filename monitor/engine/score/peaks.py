"""Counts how often a series' moves have reached each size, which tells spiky from calm.

Moves that follow each other closely are one spell, which counts once and only when it is over.
"""

import math

from detectors.numerics.compiled import Record, inlined, lean
from monitor.engine.score.layout import ADJUSTED_1, BINS, DOWN, PEAKS, RAW_1, RAW_4, UP
from monitor.engine.score.moves import Moves

_APART, _MEMORY = 12, 30_000
# The first bin begins at this many times the noise.
_LEAST = 2.0


@inlined
def peak_bins(own: Record, moves: Moves, sign: int) -> tuple[float, float, float]:
    """Where a row falls among the bins: by itself, against the recent noise, and as it lasts."""
    noise, recent = own.usual[RAW_1] + own.floor, own.earlier[1, ADJUSTED_1]
    recent += 0.1 * own.usual[ADJUSTED_1] + own.floor
    return (
        _place(sign * moves[RAW_1] / noise),
        _place(sign * moves[ADJUSTED_1] / recent),
        _place(2 * sign * moves[RAW_4] / noise),
    )


@inlined
def _place(size: float) -> float:
    return min(2 * math.log2(max(size / _LEAST, 1.0)), BINS - 1.0)


@inlined
def times_reached(own: Record, number: int, side: int, place: float) -> float:
    """In 10,000 rows."""
    below = min(int(max(place, 0.0)), BINS - 2)
    low, high = own.peaks[number, side, below], own.peaks[number, side, below + 1]
    return float(1e4 * (low + (high - low) * max(place - below, 0.0)) / (own.peak_rows + 300))


@lean
def note_peak(own: Record, moves: Moves, side: int) -> None:
    """Take a row that has passed the gate."""
    places = peak_bins(own, moves, 1 - 2 * side)
    for number in range(PEAKS):
        own.spell[number, side] = max(own.spell[number, side], places[number])
    own.spell_until = own.rows + _APART


@lean
def close_spell(own: Record) -> None:
    """Count the spell that has ended."""
    kept = min(_MEMORY / max(own.peak_rows, 1.0), 1.0)
    own.peak_rows *= kept
    for number in range(PEAKS):
        for side in (UP, DOWN):
            for place in range(BINS):
                reached = min(max(own.spell[number, side] - place + 0.5, 0.0), 1.0)
                own.peaks[number, side, place] = own.peaks[number, side, place] * kept + reached
            own.spell[number, side] = -1.0
