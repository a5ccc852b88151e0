"""The CUSUM of squares for errors of any distribution (Deng and Perron, 2008)."""

import math

import numpy as np

from offline.dating.joint.kurtosis import excess_squares, hybrid_psi, levelled
from offline.limits.roots import invert_tail
from offline.limits.single import bridge_p_value
from offline.stability.problem import Problem
from offline.stability.results import Process, StabilityTest


def corrected_cusum_of_squares(problem: Problem) -> StabilityTest:
    """The running sum of squared recursive residuals, scaled by their own long-run variance."""
    rows = np.flatnonzero(~np.isnan(problem.recursive))
    residuals = problem.recursive[rows]
    sums = np.concatenate([[0.0], np.cumsum(excess_squares(residuals))])
    peak = int(np.abs(sums).argmax())
    path = sums / math.sqrt(len(rows) * hybrid_psi(residuals, levelled(residuals, [peak])))
    statistic, bound = abs(float(path[peak])), invert_tail(bridge_p_value, 0.05)
    return StabilityTest(
        "cusumsq-robust",
        statistic,
        bridge_p_value(statistic),
        "a change in variance (any errors)",
        problem.inner(rows[peak - 1] + 1) if statistic else None,
        Process(problem.sample.n - len(rows), path, bound, -bound),
    )
