"""Autocorrelations and autoregressive fits."""

from collections.abc import Iterable

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.products import inner

# Recolouring divides by one minus the root, so a root nearer to 1 is held here, as Andrews and
# Monahan (1992) do.
LARGEST_ROOT = 0.97


def lag_one_correlation(series: Floats, floor: float = 0.0) -> float:
    """About zero, with ``floor`` added to the sum of squares; 0 if that sum is 0."""
    total = inner(series, series) + floor
    return inner(series[1:], series[:-1]) / total if total > 0 else 0.0


def autocorrelation(series: Floats) -> float:
    """At lag one, about the mean; 0 for a constant."""
    return lag_one_correlation(series - series.sum() / len(series))


def lagged_products(series: Floats, lags: Iterable[int]) -> Floats:
    """At each lag, the sum of products: n times the autocovariance about zero."""
    return np.array([inner(series[lag:], series[: len(series) - lag]) for lag in lags])


def lag_one_slope(
    past: Floats, present: Floats, weights: Floats | None = None, floor: float = 1e-300
) -> float:
    """The least-squares root, pooled over any columns, with ``floor`` added to the squares."""
    weighted = (past if weights is None else past * weights).ravel()
    return inner(weighted, present.ravel()) / (inner(weighted, past.ravel()) + floor)


def lag_one_slopes(past: Floats, present: Floats) -> Floats:
    """The least-squares root of each column."""
    return np.asarray((past * present).sum(axis=0) / np.maximum((past * past).sum(axis=0), 1e-300))


def prewhiten(scores: Floats, *, capped: bool = True) -> tuple[Floats, Floats]:
    """The residuals of a VAR(1), and the matrix ``c`` that recolours a covariance as c V c'."""
    columns = scores.reshape(len(scores), -1)
    scale = np.linalg.norm(columns, axis=0)
    scale[scale == 0] = 1.0
    unit = columns / scale
    slopes = np.linalg.lstsq(unit[:-1], unit[1:], rcond=1e-10)[0]
    root = np.linalg.eigvals(slopes).real.max()
    if capped and root > LARGEST_ROOT:
        slopes *= LARGEST_ROOT / root
    colour = np.linalg.pinv(np.eye(len(slopes)) - slopes.T)
    return (unit[1:] - unit[:-1] @ slopes) * scale, colour * np.outer(scale, 1 / scale)
