"""Bring an explanation to the number of breaks that the user asked for."""

from dataclasses import replace

import numpy as np

from offline.dating.auto.explanation import Explanation
from offline.dating.auto.segmentation.search import best_addition, optimal_among, redate
from offline.dating.auto.segmentation.variance import variance_breaks

_HALVINGS = 16


def with_count(found: Explanation, count: int) -> Explanation:
    """Keep the clearest ``count`` breaks, or add the best that remain. They must fit."""
    if len(found.breaks) == count:
        return found
    problem, terms = replace(found.problem, shortest=found.task.shortest_kept), found.fit.terms
    in_mean, in_variance = _clearest(found, count)
    while len(in_mean) + len(in_variance) < count:
        added = best_addition(problem, terms, in_mean, in_variance)
        if added is None:
            # The breaks so far waste room; even spacing always fits.
            in_mean, in_variance = [problem.n * i // (count + 1) for i in range(1, count + 1)], []
        else:
            in_mean = sorted([*in_mean, added])
    for _ in range(2):
        in_mean = redate(problem, terms, in_mean, in_variance)
    found = found.with_problem(problem).with_breaks(in_mean)
    shared = []
    if not found.only_turns:
        edges = [*in_mean, *in_variance]
        shared = variance_breaks(replace(problem, shortest=problem.n), found.noise, edges, None)[1]
    too = tuple(at for at in shared if at in in_mean)
    return replace(found, variance_only=tuple(in_variance), variance_too=too)


def _clearest(found: Explanation, count: int) -> tuple[list[int], list[int]]:
    """The breaks in mean and in variance that survive the lowest penalty that leaves few enough."""
    problem, fit = found.problem, found.fit
    if len(found.breaks) < count:
        return list(fit.breaks), list(found.variance_only)
    gains = _variance_gains(found)
    low, high = 0.0, 60.0
    kept: tuple[list[int], list[int]] = [], []
    for _ in range(_HALVINGS):
        log_penalty = (low + high) / 2
        penalty = float(np.expm1(log_penalty))
        in_mean = optimal_among(problem, replace(fit.terms, break_penalty=penalty), fit.breaks)
        in_variance = [at for at in found.variance_only if gains[at] > penalty]
        if len(in_mean) + len(in_variance) <= count:
            high, kept = log_penalty, (in_mean, in_variance)
        else:
            low = log_penalty
    return kept


def _variance_gains(found: Explanation) -> dict[int, float]:
    """Twice the Gaussian log-likelihood that a change of variance adds at each break."""
    edges = np.array([0, *found.breaks, found.problem.n])
    squares = np.add.reduceat(found.noise**2 + found.problem.floor, edges[:-1])
    rows = np.diff(edges)
    apart = rows * np.log(squares / rows)
    pairs = rows[:-1] + rows[1:]
    gains = pairs * np.log((squares[:-1] + squares[1:]) / pairs) - apart[:-1] - apart[1:]
    return dict(zip(found.breaks, gains.tolist(), strict=True))
