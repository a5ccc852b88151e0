"""Changes in the size of the noise, found from ranks so that heavy tails do not pass for them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from detectors.compiled import Floats, Integers
from offline.dating.auto.noise import spread
from offline.dating.auto.search import Problem, cheapest_breaks
from offline.dating.auto.selection import settle, terms_for
from offline.regression import segments

SHORTEST_REGIME = 12
# A long series makes any difference significant; a smaller ratio of sds is not worth a break.
_LEAST_RATIO = 1.25
_NAMING_SCORE = 3.0
_READINGS_FOR_A_SCALE = 60
# Sizes are skewed, so their means stray further than Gaussian ones.
_SKEW_ALLOWANCE = 1.2


def size_scores(noise: Floats, floor: float) -> Floats:
    """The sizes that Gaussian noise with the same ranks would have, standardised.

    Values on a grid are first spread over their step, always in the same way, to break the ties.
    """
    dither = (np.random.default_rng(0).random(len(noise)) - 0.5) * math.sqrt(12 * floor)
    scores = np.empty(len(noise))
    scores[np.abs(noise + dither).argsort()] = ndtri(np.linspace(0.5, 1, len(noise) + 2)[1:-1])
    return np.asarray((scores - scores.mean()) / scores.std())


def size_breaks(scores: Floats, shortest: int) -> tuple[list[int], float]:
    """Where the scores change their level, and the squared contrast that such a break needs."""
    rows = np.column_stack([np.ones(len(scores)), np.zeros(len(scores)), scores])
    problem = Problem(rows, np.ones(len(scores)), max(shortest, SHORTEST_REGIME), 0.0)
    terms = terms_for(problem, 0.0, _SKEW_ALLOWANCE)
    if breaks := cheapest_breaks(problem, terms):
        # Volatility that comes and goes leaves the scores correlated, and must not be cut up.
        terms = settle(problem, terms, breaks).terms
        terms = terms_for(
            problem, 0.0, max(terms.variance / (1.0 - terms.rho) ** 2, 0.8) * _SKEW_ALLOWANCE
        )
        breaks = cheapest_breaks(problem, terms)
    return breaks, terms.break_price * terms.variance


def cyclic_scale(values: Floats, phase: Integers, slots: int) -> Floats:
    """How the noise's size follows a cycle, as when days are noisier than nights; else all 1."""
    sizes = np.abs(np.diff(values, prepend=values[1]))
    sizes = np.minimum(sizes, np.quantile(sizes, 0.98))
    reach = min(_READINGS_FOR_A_SCALE * slots // (2 * len(values)), slots // 4)
    totals, counts = (
        np.convolve(np.pad(each, reach, mode="wrap"), np.ones(2 * reach + 1), "valid")
        for each in (np.bincount(phase, sizes, slots), np.bincount(phase, minlength=slots))
    )
    means = (totals / np.maximum(counts, 1))[phase]
    # Neighbouring differences share a row, which about doubles the variance of chance.
    if means.var() <= 4 * sizes.var() / counts.mean():
        return np.ones(len(values))
    return np.asarray(np.maximum(means / means.mean(), 0.05))


def local_scale(values: Floats, floor: float, cyclic: Floats) -> Floats:
    """The noise's sd at each row, from first differences, which breaks in level hardly touch."""
    changes = np.diff(values)
    changes = (changes - np.median(changes)) / (math.sqrt(2) * cyclic[1:])
    breaks = size_breaks(size_scores(changes, floor), SHORTEST_REGIME)[0]
    scale = np.zeros(len(values))
    for rows in segments(breaks, len(changes)):
        # Near an uncertain edge the larger scale is the safe one.
        widened = scale[max(rows.start - SHORTEST_REGIME, 0) : rows.stop + SHORTEST_REGIME]
        np.maximum(widened, spread(changes[rows]), out=widened)
    return np.asarray(np.sqrt((scale * cyclic) ** 2 + floor))


def variance_breaks(
    noise: Floats, floor: float, others: Sequence[int], shortest: int
) -> tuple[list[int], list[int]]:
    """The breaks of variance alone, and those of the ``others`` at which it changes too."""
    scores = size_scores(noise, floor)
    own, needed = size_breaks(scores, shortest)
    sums = np.concatenate([[0.0], np.cumsum(scores)])
    squares = np.concatenate([[0.0], np.cumsum(noise**2)])
    edges = np.unique([0, *own, *others, len(noise)])
    while True:
        lengths = np.diff(edges)
        shift = np.diff(np.diff(sums[edges]) / lengths)
        evidence = shift**2 / (1 / lengths[:-1] + 1 / lengths[1:])
        log_sds = np.log(np.maximum(np.diff(squares[edges]), 0.0) / lengths + floor) / 2
        evidence[np.abs(np.diff(log_sds)) < math.log(_LEAST_RATIO)] = 0.0
        is_own = ~np.isin(edges[1:-1], others)
        is_cramped = np.minimum(lengths[:-1], lengths[1:]) < shortest
        # Each end of a burst stands on half of the evidence that found the two together.
        standing = np.where(is_own, np.where(is_cramped, -1.0, evidence), np.inf)
        if standing.min(initial=np.inf) >= 0.8 * needed:
            shared = ~is_own & (evidence > _NAMING_SCORE**2)
            return edges[1:-1][is_own].tolist(), edges[1:-1][shared].tolist()
        edges = np.delete(edges, standing.argmin() + 1)
