"""Nyblom's (1989) and Hansen's (1992) tests against parameters that wander."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.statistics.stability import stability_statistics
from offline.core.covariance import far_offsets
from offline.core.hypothesis_tests import HypothesisTest
from offline.limits.single import nyblom_p_value
from offline.stability.problem import Problem
from offline.stability.results import StabilityTest


def nyblom(problem: Problem) -> StabilityTest:
    """All changing coefficients together, with errors of one variance."""
    statistic = _statistics(problem, problem.changing)[0]
    p_value = nyblom_p_value(statistic, problem.changing.shape[1])
    return StabilityTest("nyblom", statistic, p_value, "wandering coefficients")


def nyblom_hc(problem: Problem) -> StabilityTest:
    """The same with the scores' outer product for a covariance: Hansen's without the variance."""
    scores = problem.changing * problem.residuals[:, None]
    sums = np.cumsum(scores, axis=0)
    statistic = float(np.trace(np.linalg.pinv(scores.T @ scores) @ sums.T @ sums)) / len(scores)
    p_value = nyblom_p_value(statistic, scores.shape[1])
    return StabilityTest("nyblom-hc", statistic, p_value, "wandering coefficients, any variance")


def hansen(problem: Problem) -> StabilityTest:
    """The changing coefficients and the variance together, and each alone as a part."""
    sample = problem.sample
    # The joint statistic is the same in any basis, and an orthonormal one loses no digits.
    statistic = _statistics(problem, problem.changing)[1]
    x = sample.x - far_offsets(sample.x)
    individual = _statistics(problem, x / np.linalg.norm(x, axis=0))[2].tolist()
    parts = tuple(
        HypothesisTest(name, value, nyblom_p_value(value, 1))
        for name, value in zip((*sample.x_names, "variance"), individual, strict=True)
    )
    p_value = nyblom_p_value(statistic, problem.changing.shape[1] + 1)
    looks_for = "wandering coefficients or variance"
    return StabilityTest("hansen", statistic, p_value, looks_for, parts=parts)


def _statistics(problem: Problem, x: Floats) -> tuple[float, float, Floats]:
    # The residuals stand in for the response: they have no offset, and no fixed part.
    size = np.linalg.norm(problem.residuals) or 1.0
    columns = np.ascontiguousarray(np.vstack([x.T, problem.residuals / size]))
    individual = np.zeros(len(columns))
    return *stability_statistics(columns, individual), individual
