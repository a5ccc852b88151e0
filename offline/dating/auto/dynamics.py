"""The rival model in which the dependence on the previous row may break too."""

from dataclasses import replace

import numpy as np

from offline.dating.auto.search import Problem
from offline.dating.auto.selection import Segmentation, select

# A Brownian bridge passes this one time in ten. It only saves the search where there is no hope.
_WORTH_A_SEARCH = 1.22


def with_changing_lag(problem: Problem, fit: Segmentation) -> tuple[Problem, Segmentation] | None:
    """The problem with the previous row as its last regressor, and its fit, if that is better."""
    scores = (fit.innovations * problem.weights)[1:] * fit.residuals[:-1]
    scores -= scores.mean()
    if np.abs(np.cumsum(scores)).max() <= _WORTH_A_SEARCH * np.linalg.norm(scores):
        return None
    previous = np.concatenate([problem.response[:1], problem.response[:-1]])
    rows = np.insert(problem.rows, -2, previous, axis=1)
    # An autoregression fits any few rows well.
    lagged = replace(problem, rows=rows, shortest=max(problem.shortest, 25))
    rival = select(lagged)[0]
    lags = rival.coefficients[:, -2]
    is_better = rival.criterion + np.log(problem.n) < fit.criterion
    return (lagged, rival) if is_better and np.ptp(lags) > 0.2 and np.abs(lags).max() < 1 else None
