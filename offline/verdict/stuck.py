"""The finding for a value that has stopped moving."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.robust_scale import centre_and_spread
from offline.verdict.case import Confirmed, Evidence, Excursion, Shift

_ROWS_BEFORE = 100
# A series that seldom moves anyway cannot be said to have stopped.
_MOST_REPEATS = 0.6


def stuck_value(evidence: Evidence, date: int) -> Confirmed | None:
    """None until the run has lasted. It is a new level if it is 0, or far from the old one."""
    n, value = len(evidence.values), float(evidence.raw[-1])
    if date < 2 or n - date < evidence.lasting_after // 2:
        return None
    old, raw = (
        each[max(date - _ROWS_BEFORE, 0) : date] for each in (evidence.values, evidence.raw)
    )
    level, (centre, spread) = float(old.mean()), centre_and_spread(raw)
    shift = Shift("variance", float(old.std()), 0.0, -float(old.std()))
    if (value == 0 and raw.min() >= 0) or abs(value - centre) > 2 * spread:
        shift = Shift("level", level, value, value - level)
    # The chance of so many repeats, at the rate at which values repeated before.
    repeats = (np.count_nonzero(np.diff(evidence.raw[:date]) == 0) + 1) / (date + 1)
    if repeats > _MOST_REPEATS:
        return None
    p_value = float(repeats ** (n - max(date, evidence.alarm) - 1))
    probabilities = (np.arange(n) == date).astype(float)
    return Confirmed(date, date, n, (date, date), probabilities, (shift,), p_value, is_stuck=True)


def longest_run(values: Floats) -> tuple[int, int]:
    """The start and length of the longest run of one value."""
    edges = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
    lengths = np.diff(edges)
    return (int(edges[lengths.argmax()]), int(lengths.max())) if len(lengths) else (0, 1)


def longest_zeros(values: Floats) -> tuple[int, int]:
    """The same for runs of zeros."""
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    return (int(edges[lengths.argmax(), 0]), int(lengths.max())) if len(lengths) else (0, 0)


def ended_outage(evidence: Evidence) -> Excursion | None:
    """A run of zeros that was too long, and is over."""
    first = max(evidence.onset - 2, 1)
    start, length = longest_zeros(evidence.raw[first:])
    start, end = first + start, first + start + length
    if (
        length < evidence.too_many_zeros
        or end >= len(evidence.raw)
        or not np.ptp(evidence.raw[:start])
    ):
        return None
    level = float(evidence.values[max(start - _ROWS_BEFORE, 0) : start].mean())
    return Excursion(start, end, -level, abs(level) * length**0.5, 0.5**length, is_outage=True)
