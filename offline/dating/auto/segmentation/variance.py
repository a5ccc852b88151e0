"""Breaks in the size of the noise, found from ranks so that heavy tails do not pass for them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import slow_variance
from detectors.numerics.products import inner
from offline.core.regression import centred
from offline.dating.auto.preparation.runs import NOISE_ROWS
from offline.dating.auto.segmentation.kernels import smooth_past
from offline.dating.auto.segmentation.search import Problem, optimal_among, optimal_breaks
from offline.dating.auto.segmentation.selection import terms_for
from offline.seasonal.shapes import running_sums

# A long series makes any difference significant; a smaller ratio of sds is not worth a break.
_LEAST_RATIO = 1.25
NAMING_SCORE = 3.0
# Sizes are skewed, so their means stray further than Gaussian ones.
_SKEW_ALLOWANCE = 1.2
# The scores' slope in the log of the level, with a margin, if the sd is in proportion to the level.
_IN_PROPORTION = 1.5
# GARCH(1, 1) as daily returns usually show it: the last square's weight, and both weights' sum.
_REACTION, _PERSISTENCE = 0.1, 0.95
# Those weights are not fitted, so what GARCH pays to be considered does not grow with the rows.
_GARCH_PENALTY = 3.0


def size_scores(noise: Floats, floor: float) -> Floats:
    """The sizes that Gaussian noise with the same ranks would have.

    Values on a grid are first spread over their step, always in the same way, to break the ties.
    """
    dither = (np.random.default_rng(0).random(len(noise)) - 0.5) * math.sqrt(12 * floor)
    sizes = np.abs(noise + dither)
    # The leading bits of a float order it to within 0.4%, so ranks take a count and no sort.
    bins = np.maximum(sizes / sizes.mean(), 1e-12).view(np.int64) >> 44
    bins -= bins.min()
    counts = np.bincount(bins)
    used, by_bin = np.flatnonzero(counts), np.zeros(len(counts))
    ranks = np.cumsum(counts[used]) - (counts[used] - 1) / 2
    by_bin[used] = ndtri((1 + ranks / (len(noise) + 1)) / 2)
    scores = by_bin[bins]
    return np.asarray(scores / (scores.std() or 1.0))


def size_breaks(scores: Floats, shortest: int) -> list[int]:
    """Where the scores change their level by more than their swings within the regimes could."""
    rows = np.zeros((len(scores), 3))
    rows[:, 0], rows[:, 2] = 1.0, scores
    problem = Problem(rows, np.ones(len(scores)), shortest or NOISE_ROWS, 0.0)
    variance = _SKEW_ALLOWANCE
    breaks = optimal_breaks(problem, terms_for(problem, 0.0, variance))
    while breaks and (slow := slow_variance(scores - _means(scores, breaks))) > variance:
        breaks, variance = optimal_among(problem, terms_for(problem, 0.0, slow), breaks), slow
    return breaks


def variance_breaks(
    problem: Problem,
    noise: Floats,
    others: Sequence[int],
    log_level: Floats | None,
) -> tuple[list[int], list[int]]:
    """The breaks of variance alone, and those of the ``others`` at which it changes too."""
    scores = size_scores(noise, problem.floor)
    own = size_breaks(scores, problem.shortest)
    penalty = terms_for(problem, 0.0, 1.0).break_penalty
    if own and log_level is not None:
        # Ranks are not linear in the level, so noise in exact proportion is ranked anew.
        relative = size_scores(noise / np.exp(log_level - log_level.max()), problem.floor)
        if size_breaks(relative, problem.shortest):
            own = _beyond_the_level(scores, log_level, own, penalty, problem.shortest)
        else:
            own = []
    sums = running_sums(scores)
    squares = running_sums(noise**2)
    edges = np.unique([0, *own, *others, len(noise)])
    while True:
        lengths = np.diff(edges)
        shift = np.diff(np.diff(sums[edges]) / lengths)
        evidence = shift**2 / (1 / lengths[:-1] + 1 / lengths[1:])
        log_sds = np.log(np.maximum(np.diff(squares[edges]), 0.0) / lengths + problem.floor) / 2
        evidence[np.abs(np.diff(log_sds)) < math.log(_LEAST_RATIO)] = 0.0
        is_own = ~np.isin(edges[1:-1], others)
        is_cramped = np.minimum(lengths[:-1], lengths[1:]) < problem.shortest
        standing = np.where(is_own, np.where(is_cramped, -1.0, evidence), np.inf)
        shared = edges[1:-1][~is_own & (evidence > NAMING_SCORE**2)].tolist()
        own = edges[1:-1][is_own].tolist()
        if not own or (standing.min() >= NAMING_SCORE**2 and _outlast_garch(scores, own, shared)):
            return own, shared
        edges = np.delete(edges, standing.argmin() + 1)


def _outlast_garch(scores: Floats, own: list[int], shared: list[int]) -> bool:
    """Whether the breaks are worth their penalty beside volatility that comes and goes."""
    squares, log_n = scores**2, math.log(len(scores))

    def misfit(breaks: list[int]) -> float:
        levels = _means(squares, sorted(breaks))
        relative = squares / levels
        variances = np.empty(len(scores))
        smooth_past(relative - 1, _REACTION, _PERSISTENCE - _REACTION, variances)
        variances += 1
        clustered = np.sum(np.log(variances) + relative / variances) + _GARCH_PENALTY
        return float(np.log(levels).sum() + min(len(scores), clustered))

    return misfit(own + shared) + 2 * log_n * len(own) < misfit(shared)


def _beyond_the_level(
    scores: Floats, log_level: Floats, breaks: list[int], penalty: float, shortest: int
) -> list[int]:
    """Fewer breaks, if the noise is better described as growing with the level."""
    level = centred(log_level)
    if (along := inner(level, scores)) <= 0:
        return breaks
    rest = scores - level * min(along / inner(level, level), _IN_PROPORTION)
    rival = size_breaks(rest, shortest)
    loss = np.sum((rest - _means(rest, rival)) ** 2) - np.sum(
        (scores - _means(scores, breaks)) ** 2
    )
    spared = len(breaks) - len(rival)
    return rival if spared > 0 and loss < spared * penalty else breaks


def _means(values: Floats, breaks: Sequence[int]) -> Floats:
    rows = np.diff([0, *breaks, len(values)])
    return np.repeat(np.add.reduceat(values, [0, *breaks]) / rows, rows)
