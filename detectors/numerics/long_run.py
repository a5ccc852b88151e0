"""Long-run variances: by a kernel, by an autoregression, and by sums over windows.

The kernel is the quadratic spectral one (Andrews, 1991; Andrews and Monahan, 1992). ``scores`` is
one series or a table with a series in each column, of mean zero.
"""

import math

import numpy as np

from detectors.numerics.autoregression import (
    LARGEST_ROOT,
    autocorrelation,
    lag_one_slope,
    lag_one_slopes,
    lagged_products,
)
from detectors.numerics.compiled import Floats, vectorised
from detectors.numerics.products import inner

_LONGEST_ORDER = 12
# In fewer rows than these make, slow swings cannot be told from regimes.
_SHORTEST_WINDOW, _FEWEST_WINDOWS = 32, 12
# In standard errors.
_CLEAR_MEMORY = 1.0
# Residuals understate slow drift, since the regimes were fitted to its largest swings.
_UNSEEN_MEMORY = 1.5


def andrews_bandwidth(scores: Floats, *, demean: bool = False) -> float:
    """The bandwidth that is best if each column is AR(1), fitted with a mean if ``demean``."""
    columns = scores.reshape(len(scores), -1)
    size = np.abs(columns).max(initial=0.0)
    if len(columns) < 3 or size == 0:
        return 0.0
    past, present = columns[:-1] / size, columns[1:] / size
    if demean:
        past, present = past - past.mean(axis=0), present - present.mean(axis=0)
    slope = lag_one_slopes(past, present)
    slope[np.abs(1 - slope) < 1e-3] = 0.999
    weight = (((present - slope * past) ** 2).mean(axis=0) + 1e-100) ** 2 / (1 - slope) ** 4
    curvature = (4 * slope**2 / (1 - slope) ** 4) @ weight / weight.sum()
    return float(1.3221 * (curvature * len(columns)) ** 0.2)


def quadratic_spectral(scores: Floats, bandwidth: float) -> Floats:
    """The kernel-weighted sum of all autocovariances, each with divisor n: always a matrix."""
    columns = scores.reshape(len(scores), -1)
    n = len(columns)
    if bandwidth <= 0:
        return columns.T @ columns / n
    angle = 1.2 * np.pi * np.arange(1, n) / bandwidth
    weights = 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2
    # The kernel never ends, so the sum over lags is a convolution, done by FFT in n log n.
    size = 1 << (2 * n - 1).bit_length()
    circular = np.concatenate([[1.0], weights, np.zeros(size - 2 * n + 1), weights[::-1]])
    window = np.fft.rfft(circular).real
    total = np.array(
        [
            np.fft.irfft(np.fft.rfft(column, size) * window, size)[:n] @ columns
            for column in columns.T
        ]
    )
    return np.asarray((total + total.T) / (2 * n))


def hybrid_long_run(null: Floats, alternative: Floats) -> Floats:
    """The covariance of the null's scores, with a filter and bandwidth from the alternative's.

    The first keeps a test's size. The second keeps its power: a break that is left in the scores
    looks like persistence, which would hide it (Kejriwal, 2009). All columns are prewhitened by one
    root, since the noise in a whole matrix of them makes a test reject too often.
    """
    past, present = alternative[:-1], alternative[1:]
    root = min(lag_one_slope(past, present), LARGEST_ROOT)
    bandwidth = andrews_bandwidth(present - root * past)
    return quadratic_spectral(null[1:] - root * null[:-1], bandwidth) / (1 - root) ** 2


def autoregressive_variance(innovation_variance: float, persistence: float) -> float:
    """The long-run variance of an autoregression whose coefficients sum to ``persistence``."""
    return innovation_variance / (1.0 - persistence) ** 2


def variance_inflation(rho: float) -> float:
    """The long-run variance over the variance, for a first-order autoregression."""
    return (1 + rho) / (1 - rho)


def persistence_factor(series: Floats) -> float:
    """The same, estimated from a series; at least 1."""
    return variance_inflation(min(max(autocorrelation(series), 0.0), 0.98))


def remaining_memory(innovations: Floats, floor: float) -> tuple[float, float]:
    """The variance that no autoregression predicts, and the long-run variance if that is more.

    The order is chosen by the Hannan-Quinn criterion, whose penalty is part of the first figure.
    """
    n = len(innovations)
    lags = range(min(_LONGEST_ORDER, n // 15) + 1)
    covariances = lagged_products(innovations, lags) / n
    covariances[0] += floor
    least = long_run = variance = float(covariances[0])
    coefficients = np.empty(0)
    for order in lags[1:]:
        if variance <= 1e-12 * covariances[0]:
            break
        # Durbin and Levinson's recursion.
        last = (covariances[order] - coefficients @ covariances[order - 1 : 0 : -1]) / variance
        coefficients = np.append(coefficients - last * coefficients[::-1], last)
        variance *= 1.0 - last * last
        penalised = variance * math.exp(2 * order * math.log(math.log(n)) / n)
        if penalised < least:
            least, long_run = penalised, autoregressive_variance(variance, coefficients.sum())
    return float(least), float(max(long_run, covariances[0]))


@vectorised
def overlapping_batch_variance(series: Floats, mean: float, bandwidth: int) -> float:
    """From moving sums of ``bandwidth`` rows, which amounts to Bartlett's kernel."""
    rows, moving, squares = len(series), 0.0, 0.0
    for t in range(bandwidth):
        moving += series[t] - mean
    for t in range(bandwidth, rows):
        moving += series[t] - series[t - bandwidth]
        squares += moving * moving
    return squares * rows / (bandwidth * max(rows - bandwidth, 1) ** 2)


def slow_variance(residuals: Floats) -> float:
    """The long-run variance as sums over long windows show it, or 0 if they show no memory.

    Faint drift under strong noise adds little to any one autocorrelation, so that an
    autoregression overlooks it. It adds up in a long window.
    """
    n, sums = len(residuals), np.concatenate([[0.0], np.cumsum(residuals)])
    variance, largest, window = inner(residuals, residuals) / n, 0.0, _SHORTEST_WINDOW
    while window * _FEWEST_WINDOWS <= n:
        stride = window // 8
        totals = sums[window::stride] - sums[:-window:stride]
        shown = inner(totals, totals) / (len(totals) * window)
        if shown > variance * (1 + _CLEAR_MEMORY * math.sqrt(4 * window / (3 * n))):
            largest = max(largest, shown)
        window *= 2
    return largest * _UNSEEN_MEMORY
