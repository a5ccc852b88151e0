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


def coefficient_wald(fit: JointFit, q: int, which: range, serial_correlation: bool) -> float:
    """That the coefficients are equal across each of the coefficient breaks numbered ``which``."""
    weighted = fit.weighted
    before, after = slice(which.start * q, which.stop * q), slice(which.start * q + q, None)
    size = len(which) * q
    shift = weighted.coefficients[after][:size] - weighted.coefficients[before]
    loading = weighted.root[after][:size] - weighted.root[before]
    # In orthonormal directions the statistic is free of the regressors' units.
    lengths = np.maximum(np.linalg.norm(loading, axis=1), 1e-300)
    left, singular, right = np.linalg.svd(loading / lengths[:, None], full_matrices=False)
    known = singular > 1e-9 * singular.max()
    effect = left[:, known].T @ (shift / lengths) / singular[known]
    if not serial_correlation:
        return float(effect @ effect)
    directions = weighted.basis @ right[known].T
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
