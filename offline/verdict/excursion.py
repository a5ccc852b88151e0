"""Finds the stretch of scores that looks least like the old regime, and whether it has ended."""

import math
from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.long_run import persistence_factor
from detectors.numerics.robust_scale import centre_and_spread
from detectors.numerics.spikes import CLIP
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# Scores beyond the reference's range bunch together; that alone must not count as evidence.
_LEAST_VARIANCE = 0.25
ROWS_TO_BE_BACK, _ROWS_AT_REST = 3, 10
# Log-likelihood ratios. A false alarm's own stretch reaches about 13.
_REMARKABLE, _ENDED = 21.0, 5.0
# A record beats the range by this share of it; its burst is the rows above this share of its peak.
_RECORD_MARGIN, _SHOULDER = 0.25, 0.3
_ROWS_FOR_A_RECORD = 200


class Stretch(NamedTuple):
    """Log-likelihood ratios against N(0, 1): of the best stretch, and the best unfinished one."""

    start: int
    end: int
    evidence: float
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
def _search(scores: Floats, first_end: int) -> tuple[int, int, float, float]:
    sums, squares = np.zeros(len(scores) + 1), np.zeros(len(scores) + 1)
    for t, score in enumerate(scores):
        sums[t + 1], squares[t + 1] = sums[t] + score, squares[t] + score * score
    best_start, best_end, best, ratio = 0, 0, -math.inf, 0.0
    for end in range(first_end, len(scores) + 1):
        start, ratio = _best_start(sums, squares, end)
        if ratio > best:
            best_start, best_end, best = start, end, ratio
    return best_start, best_end, best, ratio


def strangest_stretch(scores: Floats, first: int, first_end: int) -> Stretch:
    """Search every stretch that starts from ``first`` on and ends from ``first_end`` on."""
    searched = scores[first:]
    start, end, ratio, unfinished = _search(searched, max(first_end - first, 1))
    # If the rows outside the stretch move together too, it is one swing among many.
    outside = np.concatenate([searched[:start], searched[end + 1 :]])
    doubt = persistence_factor(outside) if len(outside) > 2 * _ROWS_AT_REST else 1.0
    return Stretch(first + start, first + end, ratio / doubt, unfinished / doubt)


def has_ended(reference: Reference, stretch: Stretch) -> bool:
    """Whether the rows after the stretch are ordinary again."""
    if stretch.evidence - stretch.unfinished_evidence < _ENDED:
        return False
    # In a persistent series the innovations calm down after a step, though the level stays.
    departures = reference.departures
    before = departures[max(stretch.start - ROWS_TO_BE_BACK, 0) : max(stretch.start, 1)].mean()
    away = centre_and_spread(departures[stretch.start : stretch.end])[0] - before
    now = centre_and_spread(departures[stretch.end :][-_ROWS_AT_REST:])[0]
    is_far = abs(away) > CLIP * reference.state["noise"]
    return not (is_far and min((now - before) / away, now / away) > 0.5)


def is_remarkable(reference: Reference, stretch: Stretch, inflation: float) -> bool:
    """Whether it is strange enough for its length."""
    needed = _REMARKABLE * inflation * (1 + (stretch.end - stretch.start) / reference.rows)
    return bool(stretch.evidence >= needed)


def record_burst(evidence: Evidence, reference: Reference) -> tuple[int, int] | None:
    """The start and end of a finished burst that went well past all that is remembered.

    In a restless series ranks and lags explain nearly anything, yet a record is still news.
    """
    rows, departures = reference.rows, reference.departures * evidence.scales
    past, later = departures[:rows], departures[rows:]
    if past.min() <= later.min() and later.max() <= past.max():
        return None
    if not reference.state["trend"] and not evidence.names:
        past = np.concatenate([past, evidence.earlier - reference.state["level"]])
    reach = _RECORD_MARGIN * max(np.ptp(past), 2 * CLIP * reference.state["spread"])
    beyond = later - later.clip(past.min() - reach, past.max() + reach)
    if len(past) < _ROWS_FOR_A_RECORD or not beyond.any():
        return None
    peak = rows + int(np.abs(beyond).argmax())
    ordinary = np.flatnonzero(departures / departures[peak] < _SHOULDER)
    after = int(ordinary.searchsorted(peak))
    if after in (0, len(ordinary)):
        return None
    return int(ordinary[after - 1]) + 1, int(ordinary[after])
