"""Rival models in which the dynamics may break too: the weight of a lag, or a cycle's size."""

import math
from dataclasses import replace

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.auto.alternatives.persistence import confirmed
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select

# A Brownian bridge passes this one time in ten. It only saves the search where there is no hope.
_WORTH_A_SEARCH = 1.22
# An autoregression fits any few rows well.
_SHORTEST_WITH_A_LAG = 25
_LEAST_LAG_CHANGE, _LEAST_CYCLE_CHANGE = 0.2, 0.5

Rival = tuple[Problem, Segmentation]


def with_changing_lag(problem: Problem, fit: Segmentation) -> Rival | None:
    """The problem with the previous row as its last regressor, and its fit, if that is better."""
    if not _drifts((fit.innovations * problem.weights)[1:] * fit.residuals[:-1]):
        return None
    previous = np.concatenate([problem.response[:1], problem.response[:-1]])
    rows = np.insert(problem.rows, -2, previous, axis=1)
    lagged = replace(problem, rows=rows, shortest=max(problem.shortest, _SHORTEST_WITH_A_LAG))
    rival = _better(lagged, fit, _LEAST_LAG_CHANGE)
    return (lagged, rival) if rival and np.abs(rival.coefficients[:, -2]).max() < 1 else None


def with_changing_cycle(problem: Problem, fit: Segmentation, cycle: Floats) -> Rival | None:
    """The same with the cycle, put back in the response, as a regressor.

    Where a cycle stops, as in an outage, taking it away leaves its mirror image to be cut up.
    """
    if len(fit.breaks) < 3 and not _drifts(fit.residuals * problem.weights * cycle):
        return None
    rows = np.insert(problem.rows, -2, cycle, axis=1)
    rows[:, -1] += cycle
    scaled = replace(problem, rows=rows, shortest=problem.shortest + 1)
    rival = _better(scaled, fit, _LEAST_CYCLE_CHANGE)
    # A size that changes with every other cycle is ordinary for the series.
    return (scaled, rival) if rival and len(rival.breaks) <= max(len(fit.breaks), 2) else None


def _drifts(scores: Floats) -> bool:
    scores = scores - scores.mean()
    return bool(np.abs(np.cumsum(scores)).max() > _WORTH_A_SEARCH * np.linalg.norm(scores))


def _better(problem: Problem, fit: Segmentation, least_change: float) -> Segmentation | None:
    """The problem's fit, if it beats ``fit`` and its last regressor's coefficient does change."""
    rival = confirmed(problem, select(problem)[0])
    is_better = rival.criterion + math.log(problem.n) < fit.criterion
    return rival if is_better and np.ptp(rival.coefficients[:, -2]) > least_change else None
