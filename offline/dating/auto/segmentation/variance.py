"""Breaks in the size of the noise, found from ranks so that heavy tails do not pass for them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import autoregressive_variance, slow_variance
from offline.core.regression import centred
from offline.dating.auto.segmentation.search import Problem, optimal_among, optimal_breaks
from offline.dating.auto.segmentation.selection import settle, terms_for

SHORTEST_REGIME = 12
# A long series makes any difference significant; a smaller ratio of sds is not worth a break.
_LEAST_RATIO = 1.25
_NAMING_SCORE = 3.0
# Sizes are skewed, so their means stray further than Gaussian ones.
_SKEW_ALLOWANCE = 1.2
# The scores' slope in the log of the level, with a margin, if the sd is in proportion to the level.
_IN_PROPORTION = 1.5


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
    problem = _levels_of(scores, shortest)
    terms = terms_for(problem, 0.0, _SKEW_ALLOWANCE)
    if breaks := optimal_breaks(problem, terms):
        # Volatility that comes and goes leaves the scores correlated, and must not be cut up.
        terms = settle(problem, terms, breaks).terms
        long_run = max(autoregressive_variance(terms.variance, terms.rho), 0.8)
        terms = terms_for(problem, 0.0, long_run * _SKEW_ALLOWANCE)
        breaks = optimal_breaks(problem, terms)
    return breaks, terms.break_penalty * terms.variance


def variance_breaks(
    problem: Problem, noise: Floats, others: Sequence[int], log_level: Floats | None
) -> tuple[list[int], list[int]]:
    """The breaks of variance alone, and those of the ``others`` at which it changes too."""
    scores = size_scores(noise, problem.floor)
    own, needed = _lasting_breaks(scores, problem.shortest)
    if own and log_level is not None:
        own = _beyond_the_level(scores, log_level, own, needed, problem.shortest)
    sums = np.concatenate([[0.0], np.cumsum(scores)])
    squares = np.concatenate([[0.0], np.cumsum(noise**2)])
    edges = np.unique([0, *own, *others, len(noise)])
    while True:
        lengths = np.diff(edges)
        shift = np.diff(np.diff(sums[edges]) / lengths)
        evidence = shift**2 / (1 / lengths[:-1] + 1 / lengths[1:])
        log_sds = np.log(np.maximum(np.diff(squares[edges]), 0.0) / lengths + problem.floor) / 2
        evidence[np.abs(np.diff(log_sds)) < math.log(_LEAST_RATIO)] = 0.0
        is_own = ~np.isin(edges[1:-1], others)
        is_cramped = np.minimum(lengths[:-1], lengths[1:]) < problem.shortest
        # Each end of a burst stands on half of the evidence that found the two together.
        standing = np.where(is_own, np.where(is_cramped, -1.0, evidence), np.inf)
        if standing.min(initial=np.inf) >= 0.8 * needed:
            shared = ~is_own & (evidence > _NAMING_SCORE**2)
            return edges[1:-1][is_own].tolist(), edges[1:-1][shared].tolist()
        edges = np.delete(edges, standing.argmin() + 1)


def _lasting_breaks(scores: Floats, shortest: int) -> tuple[list[int], float]:
    """Like ``size_breaks``, less those that the swings within the regimes could have made."""
    breaks, needed = size_breaks(scores, shortest)
    while breaks:
        problem = _levels_of(scores, shortest)
        terms = terms_for(problem, 0.0, slow_variance(_about_means(scores, breaks)))
        if terms.break_penalty * terms.variance <= needed:
            break
        breaks, needed = optimal_among(problem, terms, breaks), terms.break_penalty * terms.variance
    return breaks, needed


def _beyond_the_level(
    scores: Floats, log_level: Floats, breaks: list[int], penalty: float, shortest: int
) -> list[int]:
    """Fewer breaks, if the noise is better described as growing with the level."""
    level = centred(log_level)
    if level @ scores <= 0:
        return breaks
    rest = scores - level * min(float(level @ scores / (level @ level)), _IN_PROPORTION)
    rival = _lasting_breaks(rest, shortest)[0]
    loss = np.sum(_about_means(rest, rival) ** 2) - np.sum(_about_means(scores, breaks) ** 2)
    spared = len(breaks) - len(rival)
    return rival if spared > 0 and loss < spared * penalty else breaks


def _levels_of(scores: Floats, shortest: int) -> Problem:
    rows = np.column_stack([np.ones(len(scores)), np.zeros(len(scores)), scores])
    return Problem(rows, np.ones(len(scores)), max(shortest, SHORTEST_REGIME), 0.0)


def _about_means(scores: Floats, breaks: Sequence[int]) -> Floats:
    rows = np.diff([0, *breaks, len(scores)])
    return np.asarray(scores - np.repeat(np.add.reduceat(scores, [0, *breaks]) / rows, rows))
