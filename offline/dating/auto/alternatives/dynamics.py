"""The rival model in which the weight of a lag may break too."""

import math
from dataclasses import replace

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.products import inner
from offline.dating.auto.alternatives.persistence import confirmed
from offline.dating.auto.preparation.runs import NOISE_ROWS
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select

# A Brownian bridge passes this one time in ten. It only saves the search where there is no hope.
_WORTH_A_SEARCH = 1.22

Rival = tuple[Problem, Segmentation]


def with_changing_lag(problem: Problem, fit: Segmentation, is_strict: bool) -> Rival | None:
    """The problem with the previous row as its last regressor, and its fit, if that is better.

    With ``is_strict`` the problem's shortest regime stands.
    """
    if not drifts((fit.innovations * problem.weights)[1:] * fit.residuals[:-1]):
        return None
    previous = np.concatenate([problem.response[:1], problem.response[:-1]])
    rows = np.insert(problem.rows, -2, previous, axis=1)
    shortest = max(problem.shortest, rows.shape[1] if is_strict else 2 * NOISE_ROWS)
    lagged = replace(problem, rows=rows, shortest=shortest)
    rival = confirmed(lagged, select(lagged)[0])
    is_better = rival.criterion + math.log(problem.n) < fit.criterion
    is_stationary = np.abs(rival.coefficients[:, -2]).max() < 1
    return (lagged, rival) if is_better and rival.breaks and is_stationary else None


def drifts(scores: Floats) -> bool:
    """Whether the scores' running sum strays enough to make a search for a change worth while."""
    scores = scores - scores.mean()
    size = math.sqrt(inner(scores, scores))
    return bool(np.abs(np.cumsum(scores)).max() > _WORTH_A_SEARCH * size)
