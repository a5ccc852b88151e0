"""Standard errors of a segmented regression, and the test that its regimes are all alike."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.covariance import Covariance, far_offsets
from offline.core.regression import SegmentedFit, fit_segments, least_squares, rounding_floor


def standard_errors(
    y: Floats, x: Floats, fixed: Floats, positions: Sequence[int], covariance: Covariance
) -> Floats:
    """A row for each regime: its changing coefficients, then the fixed ones."""
    offsets = far_offsets(np.hstack([x, fixed]))
    changing = x.shape[1]
    x, fixed = x - offsets[:changing], fixed - offsets[changing:]
    fit = fit_segments(y, x, fixed, positions)
    matrix = _coefficient_covariance(fit, x, fixed, covariance)
    restore = np.eye(len(offsets))
    restore[0] -= offsets
    blocks = [matrix[_block(fit, regime)] for regime in range(len(fit.regimes))]
    return np.sqrt(np.abs([np.diag(restore @ block @ restore.T) for block in blocks]))


def changing_covariance(
    y: Floats, x: Floats, fixed: Floats, positions: Sequence[int], covariance: Covariance
) -> Floats:
    """Of the changing coefficients, regime after regime."""
    size = (len(positions) + 1) * x.shape[1]
    fit = fit_segments(y, x, fixed, positions)
    return _coefficient_covariance(fit, x, fixed, covariance)[:size, :size]


def f_statistic(
    y: Floats, x: Floats, fixed: Floats, positions: Sequence[int], covariance: Covariance
) -> float:
    """The Wald statistic for no change at these dates, per break: Bai and Perron's scale."""
    n, breaks = len(y), len(positions)
    offsets = far_offsets(np.hstack([x, fixed]))
    x, fixed = x - offsets[: x.shape[1]], fixed - offsets[x.shape[1] :]
    fit = fit_segments(y, x, fixed, positions)
    freedom: int = n - (breaks + 1) * x.shape[1] - fixed.shape[1]
    floor = rounding_floor(y)
    if covariance.robust and fit.rss > floor:
        return _wald(fit, x, fixed, covariance) * freedom / n / breaks
    gain = least_squares(y, np.hstack([x, fixed])).rss - fit.rss
    return gain / breaks / (max(fit.rss, floor) / freedom) if gain > floor else 0.0


def _wald(fit: SegmentedFit, x: Floats, fixed: Floats, covariance: Covariance) -> float:
    estimates = np.concatenate([own.coefficients for own in fit.fits])
    size = len(estimates)
    if covariance.pooled and fixed.shape[1]:
        # Bai and Perron take the fixed columns out first, which changes only the bandwidth.
        columns, basis = _spread(fit, x), least_squares(fit.residuals, fixed).basis
        columns -= basis @ (basis.T @ columns)
        bread = _inverse_gram(fit, x, fixed)[:size, :size]
        matrix = bread @ covariance.of_scores(columns, fit.residuals) @ bread * len(x)
    else:
        matrix = _coefficient_covariance(fit, x, fixed, covariance)[:size, :size]
    # A regressor that is constant in a regime has no coefficient there to compare.
    known = np.array([np.abs(own.root).sum(axis=1) > 0 for own in fit.fits])
    units = np.eye(size).reshape(*known.shape, size)
    contrasts = np.array(
        [
            later - earlier
            for column in range(x.shape[1])
            for earlier, later in pairwise(units[known[:, column], column])
        ]
    )
    spread = contrasts @ matrix @ contrasts.T
    scale = np.sqrt(np.maximum(np.diag(spread), 1e-280))
    shifts = contrasts @ estimates / scale
    return float(shifts @ np.linalg.pinv(spread / np.outer(scale, scale)) @ shifts)


def _block(fit: SegmentedFit, regime: int) -> tuple[np.ndarray, ...]:
    """Where one regime's coefficients and the fixed ones lie in a matrix of them all."""
    changing, fixed = len(fit.fits[0].coefficients), len(fit.fixed.coefficients)
    own = regime * changing + np.arange(changing)
    columns = np.concatenate([own, len(fit.fits) * changing + np.arange(fixed)])
    return np.ix_(columns, columns)


def _spread(fit: SegmentedFit, x: Floats) -> Floats:
    """Each regime's copy of the changing columns, zero outside it."""
    columns = np.zeros((len(x), len(fit.regimes), x.shape[1]))
    for regime, rows in enumerate(fit.regimes):
        columns[rows, regime] = x[rows]
    return columns.reshape(len(x), -1)


def _inverse_gram(fit: SegmentedFit, x: Floats, fixed: Floats) -> Floats:
    """The inverse of the whole design's cross-products, in blocks, without forming the design."""
    slopes = [
        own.root @ (own.basis.T @ fixed[rows])
        for own, rows in zip(fit.fits, fit.regimes, strict=True)
    ]
    carried = np.vstack([*slopes, -np.eye(fixed.shape[1])]) @ fit.fixed.root
    inverse: Floats = carried @ carried.T
    for regime, own in enumerate(fit.fits):
        columns = slice(regime * x.shape[1], (regime + 1) * x.shape[1])
        inverse[columns, columns] += own.root @ own.root.T
    return inverse


def _coefficient_covariance(
    fit: SegmentedFit, x: Floats, fixed: Floats, covariance: Covariance
) -> Floats:
    bread = _inverse_gram(fit, x, fixed)
    if len(fit.regimes) == 1 and not covariance.robust:
        return bread * fit.rss / max(len(x) - x.shape[1] - fixed.shape[1], 1)
    # With breaks, variances are divided by the number of rows, as in strucchange and mbreaks.
    if covariance.pooled and not covariance.robust:
        return bread * fit.rss / len(x)
    if covariance.pooled and fixed.shape[1]:
        columns = np.hstack([_spread(fit, x), fixed])
        return bread @ covariance.of_scores(columns, fit.residuals) @ bread * len(x)
    design = np.hstack([x, fixed])
    meat = np.zeros_like(bread)
    for regime, rows in enumerate(fit.regimes):
        source = slice(None) if covariance.pooled else rows
        scores = covariance.of_scores(design[source], fit.residuals[source])
        meat[_block(fit, regime)] += scores * (rows.stop - rows.start)
    return bread @ meat @ bread
