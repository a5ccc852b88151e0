"""Wald statistics at given dates. None is divided by its degrees of freedom."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import hybrid_long_run
from offline.dating.joint.likelihood import JointFit

# Standardised residuals have a variance of 1 unless the fit is all but perfect.
_LEAST_VARIANCE = 1e-6
_RANK_TOLERANCE = 1e-9
# The alternative's residuals can double the statistic of a stable series, but not raise it tenfold.
_SAFE_SHARE = 0.1


def coefficient_wald(fit: JointFit, q: int, which: range, serial_correlation: bool) -> float:
    """That the coefficients are equal across each of the coefficient breaks numbered ``which``."""
    weighted = fit.weighted
    # The test is on what the fit gains over equal coefficients, so it leaves out any contrast
    # that cannot be estimated, such as that of a dummy which is zero in one regime.
    loadings = weighted.basis.T @ fit.columns
    blocks = np.split(loadings, np.arange(which.start, which.stop + 2) * q, axis=1)
    equal = np.hstack([blocks[0], np.sum(blocks[1:-1], axis=0), blocks[-1]])
    left, singular, _ = np.linalg.svd(equal / np.maximum(np.linalg.norm(equal, axis=0), 1e-300))
    gained = left[:, (singular > _RANK_TOLERANCE * singular.max()).sum() :]
    effect = gained.T @ (loadings @ weighted.coefficients)
    if not serial_correlation or not len(effect):
        return float(effect @ effect)
    return _autocorrelated(weighted.basis @ gained, effect, weighted.residuals)


def _autocorrelated(directions: Floats, effect: Floats, residuals: Floats) -> float:
    """With the null's residuals in the covariance: the alternative's make it far too small.

    But the null's hold the break, so that one which a lag turns into a single huge residual could
    never be significant. A small share of the usual statistic covers that case.
    """
    own = directions * residuals[:, None]
    restricted = own + directions * (directions @ effect)[:, None]

    def statistic(scores: Floats) -> float:
        covariance = len(own) * hybrid_long_run(scores, own) + _LEAST_VARIANCE * np.eye(len(effect))
        return float(effect @ np.linalg.solve(covariance, effect))

    return max(statistic(restricted), _SAFE_SHARE * statistic(own))


def adjacent_variance_wald(before: Floats, after: Floats) -> float:
    """That two runs of residuals share one variance, with their pooled fourth moment."""
    squares = np.concatenate([before, after]) ** 2
    if not squares.var():
        return 0.0
    difference = np.mean(after**2) - np.mean(before**2)
    return float(len(before) * len(after) / len(squares) * difference**2 / squares.var())
