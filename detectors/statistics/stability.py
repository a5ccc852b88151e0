"""Nyblom's (1989) and Hansen's (1992) statistics: how far the sums of a fit's scores wander."""

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, kernel, lean
from detectors.numerics.givens import solve
from detectors.numerics.least_squares import dot, trace_of_ratio, write_cross_products, write_factor


@lean
def _accumulate(columns: Floats) -> None:
    """Running sums in place, three rows at a time because each sum waits on its last addition."""
    for i in range(0, len(columns), 3):
        j, k = min(i + 1, len(columns) - 1), min(i + 2, len(columns) - 1)
        one, two, three = columns[i], columns[j], columns[k]
        first = second = third = 0.0
        for t in range(columns.shape[1]):
            first, second, third = first + one[t], second + two[t], third + three[t]
            one[t], two[t], three[t] = first, second, third


@lean
def _statistics(columns: Floats, individual: Floats, scratch: Floats) -> tuple[float, float]:
    k, n = len(columns) - 1, columns.shape[1]
    gram, fit, outer, outer_factor = scratch[0], scratch[1], scratch[2], scratch[3]
    wander, weights = scratch[4], scratch[5, 0]
    write_cross_products(columns, gram)
    write_factor(gram, k, fit)
    solve(fit, k, weights)
    residuals = columns[k]
    for i in range(k):
        coefficient, column = weights[i], columns[i]
        for t in range(n):
            residuals[t] -= coefficient * column[t]
    variance = dot(residuals, residuals) / n
    if variance * n <= 1e-24 * gram[k, k]:
        for i in range(k + 1):
            individual[i] = 0.0
        return 0.0, 0.0

    for i in range(k):
        column = columns[i]
        for t in range(n):
            column[t] *= residuals[t]
    for t in range(n):
        residuals[t] = residuals[t] * residuals[t] - variance
    write_cross_products(columns, outer)
    write_factor(outer, k + 1, outer_factor)
    _accumulate(columns)
    write_cross_products(columns, wander)
    for i in range(k + 1):
        individual[i] = wander[i, i] / (n * outer[i, i]) if outer[i, i] > 0.0 else 0.0
    nyblom = trace_of_ratio(fit, wander, k, weights) / (n * variance)
    return nyblom, trace_of_ratio(outer_factor, wander, k + 1, weights) / n


@kernel
def stability_statistics(columns: Floats, individual: Floats) -> tuple[float, float]:
    """Fit by least squares and return Nyblom's statistic and Hansen's joint one.

    ``columns`` holds k regressors, one to a row, and then the response; it is overwritten.
    ``individual`` receives Hansen's statistic for each coefficient and, last, the variance.
    Nyblom's covers the coefficients alone and assumes a constant variance.
    """
    return _statistics(columns, individual, np.empty((6, len(columns), len(columns))))


@lean
def _unwind(ring: NDArray[np.float32], first: int, column: Floats) -> None:
    """Two plain copies, which vectorise where one loop with a wrap would not."""
    older = ring[first:][: len(column)]
    newer = column[len(older) :]
    for t in range(len(older)):
        column[t] = older[t]
    for t in range(len(newer)):
        newer[t] = ring[t]


@kernel
def window_columns(window: NDArray[np.float32], seen: int) -> Floats:
    """The regression that a rolling test looks at, from a ring of scores and regressors.

    The response is the score; the regressors are a constant, the previous score (which shows a
    change of dynamics) and the series' own, standardised and clipped to bound their leverage.
    """
    count, size = window.shape[0] - 1, window.shape[1]
    n = min(seen, size) - 1
    columns = np.empty((count + 3, n))
    for t in range(n):
        columns[0, t] = 1.0
    _unwind(window[0], (seen - n - 1) % size, columns[1])
    for j in range(count + 1):
        _unwind(window[j], (seen - n) % size, columns[1 + j if j else count + 2])
    for j in range(count):
        column = columns[2 + j]
        mean = dot(column, columns[0]) / n
        for t in range(n):
            column[t] -= mean
        limit = 2.5 * np.sqrt(dot(column, column) / n)
        for t in range(n):
            column[t] = min(max(column[t] / limit, -1.0), 1.0) if limit > 1e-6 * abs(mean) else 0.0
    return columns
