"""Tests on sums of residuals (Brown, Durbin and Evans, 1975; Ploberger and Krämer, 1992;
Chu, Hornik and Kuan, 1995), on the scales of strucchange.
"""

import math
from collections.abc import Callable

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.limits import single
from offline.limits.roots import invert_tail
from offline.stability.problem import Problem
from offline.stability.results import Process, StabilityTest


def recursive_cusum(problem: Problem) -> StabilityTest:
    """The running sum of recursive residuals, against a band that widens."""
    residuals, first = _identified(problem)
    path = _sums(residuals, float(residuals.std(ddof=1)))
    widening = 1 + 2 * np.linspace(0, 1, len(path))
    statistic = float(np.abs(path / widening).max())
    bound = _critical(single.recursive_cusum_p_value) * widening
    return StabilityTest(
        "rec-cusum",
        statistic,
        single.recursive_cusum_p_value(statistic),
        "a drift in the forecast errors",
        process=Process(first, path, bound, -bound),
    )


def ols_cusum(problem: Problem) -> StabilityTest:
    """The running sum of least-squares residuals."""
    path = _sums(problem.residuals, math.sqrt(problem.stable.variance))
    peak = int(np.abs(path).argmax())
    statistic, bound = abs(float(path[peak])), _critical(single.bridge_p_value)
    return StabilityTest(
        "ols-cusum",
        statistic,
        single.bridge_p_value(statistic),
        "a shift in level",
        problem.inner(peak) if statistic else None,
        Process(0, path, bound, -bound),
    )


def mosum(problem: Problem) -> StabilityTest:
    """The sum of least-squares residuals in a moving window."""
    n = problem.sample.n
    width = math.floor(problem.window * n + 1e-9)
    if width < 1:
        least = math.ceil(1000 / n) / 1000
        raise InputError(
            f"window {problem.window} holds none of the {n} rows: use at least {least}"
        )
    sums = _sums(problem.residuals, math.sqrt(problem.stable.variance))
    path = sums[width:] - sums[:-width]
    statistic = float(np.abs(path).max())

    def tail(value: float) -> float:
        return single.mosum_p_value(value, width / n)

    bound = _critical(tail)
    process = Process(width // 2, path, bound, -bound)
    return StabilityTest("mosum", statistic, tail(statistic), "a passing shift", process=process)


def cusum_of_squares(problem: Problem) -> StabilityTest:
    """The running share of the squared recursive residuals. It assumes normal errors."""
    residuals, first = _identified(problem)
    diagonal = np.linspace(0, 1, len(residuals) + 1)
    squares = np.concatenate([[0.0], np.cumsum(residuals**2)])
    path = squares / squares[-1] if squares[-1] else diagonal
    peak = int(np.abs(path - diagonal).argmax())
    statistic = abs(float(path[peak] - diagonal[peak]))

    def tail(value: float) -> float:
        return single.cusum_of_squares_p_value(value, len(residuals))

    bound = _critical(tail)
    rows = np.flatnonzero(~np.isnan(problem.recursive))
    return StabilityTest(
        "cusumsq",
        statistic,
        tail(statistic) if statistic else 1.0,
        "a change in variance (normal errors)",
        problem.inner(rows[peak - 1] + 1) if statistic else None,
        Process(first, path, diagonal + bound, diagonal - bound),
    )


def _identified(problem: Problem) -> tuple[Floats, int]:
    residuals = problem.recursive[~np.isnan(problem.recursive)]
    return residuals, problem.sample.n - len(residuals)


def _sums(residuals: Floats, sd: float) -> Floats:
    sums = np.concatenate([[0.0], np.cumsum(residuals)])
    return sums / (sd * math.sqrt(len(residuals))) if sd else np.zeros_like(sums)


def _critical(tail: Callable[[float], float]) -> float:
    return invert_tail(tail, 0.05)
