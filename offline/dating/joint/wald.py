"""Wald statistics at given dates. None is divided by its degrees of freedom."""

import numpy as np

from detectors.compiled import Floats
from offline.covariance import Covariance
from offline.dating.joint.breaks import JointBreaks
from offline.dating.joint.likelihood import JointFit
from offline.regression import segments

_AUTOCORRELATED = Covariance("prewhitened")
# Standardised residuals have a variance of 1 unless the fit is all but perfect.
_LEAST_VARIANCE = 1e-6
_RANK_TOLERANCE = 1e-9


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
    directions = weighted.basis @ gained
    covariance = len(directions) * _AUTOCORRELATED.of_scores(directions, weighted.residuals)
    covariance += _LEAST_VARIANCE * np.eye(len(effect))
    return float(effect @ np.linalg.solve(covariance, effect))


def variance_wald(fit: JointFit, breaks: JointBreaks, psi: float) -> float:
    """That all variance regimes share one variance.

    For one break this is Perron and Zhou's statistic. For more they add up adjacent pairs, which
    overlap; the joint form here has the limit law that they state.
    """
    regimes = segments(breaks.variance, len(fit.sd))
    variances = np.array([fit.sd[rows.start] for rows in regimes]) ** 2
    variances /= variances.max()
    precision = np.array([rows.stop - rows.start for rows in regimes]) / (psi * variances**2)
    return float(precision @ (variances - np.average(variances, weights=precision)) ** 2)


def adjacent_variance_wald(before: Floats, after: Floats) -> float:
    """That two runs of residuals share one variance, with their pooled fourth moment."""
    squares = np.concatenate([before, after]) ** 2
    if not squares.var():
        return 0.0
    difference = np.mean(after**2) - np.mean(before**2)
    return float(len(before) * len(after) / len(squares) * difference**2 / squares.var())
