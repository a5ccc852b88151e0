"""Finds the stretch of scores that looks least like the old regime, and whether it has ended."""

import math
from typing import NamedTuple

import numpy as np

from detectors.compiled import Floats, kernel

# Scores beyond the reference's range bunch together; that alone must not count as evidence.
_LEAST_VARIANCE = 0.25


class Stretch(NamedTuple):
    """Log-likelihood ratios against N(0, 1): of the best stretch, and the best unfinished one."""

    start: int
    end: int
    evidence: float
    unfinished_start: int
    unfinished_evidence: float


@kernel
def _best_start(sums: Floats, squares: Floats, end: int) -> tuple[int, float]:
    best, best_start = -math.inf, 0
    for start in range(end):
        rows = end - start
        mean, energy = (sums[end] - sums[start]) / rows, squares[end] - squares[start]
        observed = energy / rows - mean * mean
        variance = max(observed, _LEAST_VARIANCE)
        ratio = 0.5 * (energy - rows * (math.log(variance) + observed / variance))
        if ratio > best:
            best, best_start = ratio, start
    return best_start, best


@kernel
def _search(scores: Floats, first_end: int) -> tuple[int, int, float, int, float]:
    sums, squares = np.zeros(len(scores) + 1), np.zeros(len(scores) + 1)
    for t, score in enumerate(scores):
        sums[t + 1], squares[t + 1] = sums[t] + score, squares[t] + score * score
    best_start, best_end, best, start, ratio = 0, 0, -math.inf, 0, 0.0
    for end in range(first_end, len(scores) + 1):
        start, ratio = _best_start(sums, squares, end)
        if ratio > best:
            best_start, best_end, best = start, end, ratio
    return best_start, best_end, best, start, ratio


def strangest_stretch(scores: Floats, first: int, first_end: int) -> Stretch:
    """Search every stretch that starts from ``first`` on and ends from ``first_end`` on."""
    start, end, ratio, open_start, open_ratio = _search(scores[first:], max(first_end - first, 1))
    return Stretch(first + start, first + end, ratio, first + open_start, open_ratio)
