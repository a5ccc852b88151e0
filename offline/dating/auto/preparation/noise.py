"""Summaries of noise: its size, its rounding and its memory."""

import math

import numpy as np

from detectors.numerics.compiled import Floats

_LONGEST_MEMORY = 12
_CHANGES_FOR_A_GRID = 6
# In fewer rows than these make, slow swings cannot be told from regimes.
_SHORTEST_WINDOW, _FEWEST_WINDOWS = 32, 12
# In standard errors.
_CLEAR_MEMORY = 1.0
# Residuals understate slow drift, since the regimes were fitted to its largest swings.
_UNSEEN_MEMORY = 1.5


def rounding_variance(values: Floats) -> float:
    """The least variance that the noise can be said to have; never 0.

    Counts and rounded readings hide anything within a step of their grid. A series that changes
    only a few times shows no grid, and has only the rounding of its arithmetic.
    """
    largest = float(np.abs(values).max())
    arithmetic = 1e-18 * float(values.var()) + (1e-15 * largest) ** 2 + 1e-200
    if np.count_nonzero(np.abs(np.diff(values)) > 1e-14 * largest) < _CHANGES_FOR_A_GRID:
        return arithmetic
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > 1e-14 * largest]
    return arithmetic + (float(gaps.min()) ** 2 / 12 if len(gaps) else 0.0)


def remaining_memory(innovations: Floats, floor: float) -> tuple[float, float]:
    """The variance that no autoregression predicts, and the long-run variance if that is more.

    The order is chosen by the Hannan-Quinn criterion, whose penalty is part of the first figure.
    """
    n = len(innovations)
    lags = range(min(_LONGEST_MEMORY, n // 15) + 1)
    covariances = np.array([innovations[lag:] @ innovations[: n - lag] for lag in lags]) / n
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
            least, long_run = penalised, variance / (1.0 - coefficients.sum()) ** 2
    return float(least), float(max(long_run, covariances[0]))


def slow_variance(residuals: Floats) -> float:
    """The long-run variance as sums over long windows show it, or 0 if they show no memory.

    Faint drift under strong noise adds little to any one autocorrelation, so that an
    autoregression overlooks it. It adds up in a long window.
    """
    n, sums = len(residuals), np.concatenate([[0.0], np.cumsum(residuals)])
    variance, largest, window = residuals @ residuals / n, 0.0, _SHORTEST_WINDOW
    while window * _FEWEST_WINDOWS <= n:
        stride = window // 8
        totals = sums[window::stride] - sums[:-window:stride]
        shown = float(totals @ totals) / (len(totals) * window)
        if shown > variance * (1 + _CLEAR_MEMORY * math.sqrt(4 * window / (3 * n))):
            largest = max(largest, shown)
        window *= 2
    return largest * _UNSEEN_MEMORY
