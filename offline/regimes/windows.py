"""Least squares on every window of a series, at a cost that does not grow with the window.

Taking rows out of a fit loses digits, so none is taken out. The series is cut into blocks one
window long; a window is the end of one block and the start of the next, and their fits merge.
"""

from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from detectors.numerics.givens import rotate_in, solve
from offline.core.regression import has_intercept


class WindowFits(NamedTuple):
    """A row for each window. A coefficient that the window does not identify is NaN."""

    coefficients: Floats
    standard_errors: Floats
    rss: Floats
    freedom: Integers


def fit_windows(y: Floats, x: Floats, stops: Integers, width: int) -> WindowFits:
    """Regress on the ``width`` rows, or all there are, before each of the rising ``stops``."""
    rows = np.column_stack([x, y])
    # Centred on the first row, an offset of 1e9 costs no digits.
    origin = np.concatenate([[0.0], rows[0, 1:]]) * has_intercept(x)
    contrasts = np.eye(x.shape[1])
    contrasts[0] -= origin[:-1]
    coefficients, spreads = np.empty((2, len(stops), x.shape[1]))
    pivots = np.empty((len(stops), rows.shape[1]))
    _sweep(rows - origin, stops, width, contrasts, coefficients, spreads, pivots)
    coefficients = coefficients @ contrasts.T
    coefficients[:, 0] += origin[-1]
    known, rss = pivots[:, :-1] > 0, pivots[:, -1]
    freedom = np.minimum(stops, width) - known.sum(axis=1)
    errors = np.sqrt(spreads * (rss / freedom)[:, None])
    coefficients[~known] = errors[~known] = np.nan
    return WindowFits(coefficients, errors, rss, freedom)


@kernel
def _sweep(
    rows: Floats,
    stops: Integers,
    width: int,
    contrasts: Floats,
    coefficients: Floats,
    spreads: Floats,
    pivots: Floats,
) -> None:
    size = rows.shape[1]
    k = size - 1
    # tails[i] fits the last i rows of the block before; head fits this block so far.
    tails = np.zeros((width if width < len(rows) else 1, size, size))
    head, merged, row = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    window = 0
    for t in range(stops[-1]):
        if t and t % width == 0:
            head.fill(0.0)
            for i in range(1, width):
                _copy(tails[i - 1], tails[i])
                _add_row(tails[i], rows[t - i], row)
        _add_row(head, rows[t], row)
        if t + 1 < stops[window]:
            continue
        _copy(head, merged)
        if t >= width:
            _merge(tails[width - 1 - t % width], merged, row)
        solve(merged, k, coefficients[window])
        for i in range(k):
            spreads[window, i] = _spread(merged, contrasts[i], row)
        for i in range(size):
            pivots[window, i] = merged[i, i]
        window += 1


@kernel
def _copy(factor: Floats, into: Floats) -> None:
    for i in range(len(factor)):
        for j in range(len(factor)):
            into[i, j] = factor[i, j]


@kernel
def _add_row(factor: Floats, values: Floats, scratch: Floats) -> None:
    for j in range(len(values)):
        scratch[j] = values[j]
    rotate_in(factor, scratch, len(values) - 1, 1.0)


@kernel
def _merge(factor: Floats, into: Floats, scratch: Floats) -> None:
    """A factor's rows, weighted by their pivots, stand in for all the rows that made it."""
    k = len(factor) - 1
    into[k, k] += factor[k, k]
    for i in range(k):
        if factor[i, i] > 0.0:
            for j in range(k + 1):
                scratch[j] = factor[i, j] if j > i else 0.0
            scratch[i] = 1.0
            rotate_in(into, scratch, k, factor[i, i])


@kernel
def _spread(factor: Floats, contrast: Floats, scratch: Floats) -> float:
    """The variance of a combination of the coefficients, over that of the errors."""
    total = 0.0
    for i in range(len(contrast)):
        scratch[i] = contrast[i]
        for j in range(i):
            scratch[i] -= factor[j, i] * scratch[j]
        if factor[i, i] > 0.0:
            total += scratch[i] ** 2 / factor[i, i]
    return total
