"""Gaussian regimes whose parameters come from reference rows at the two ends of a window."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.givens import rotate_in, solve
from offline.core.regression import least_squares
from offline.dating.probabilistic.profile import scale_and_floor


class GaussianRegimes:
    """The first regime is learnt from the rows before ``head``, the second from ``tail`` on."""

    def __init__(self, y: Floats, x: Floats, change: str) -> None:
        stable = least_squares(y, x)
        self.n, self.pooled = len(y), change == "coefficients"
        self.scale, self.floor = scale_and_floor(y, stable.rss)
        # For a change in variance alone the paper classifies the whole window's residuals.
        self.x = stable.basis[:, :0] if change == "variance" else stable.basis
        self.y = stable.residuals / self.scale

    def errors(self, head: int, tail: int) -> Floats:
        """Every row's error under the first regime's coefficients, and under the second's."""
        if not self.x.shape[1]:
            return np.array([self.y, self.y])
        fits = (least_squares(self.y[rows], self.x[rows]) for rows in self._ends(head, tail))
        return np.array([self.y - self.x @ fit.coefficients for fit in fits])

    def sds(self, head: int, tail: int) -> Floats:
        """Each regime's standard deviation."""
        ends = zip(self.errors(head, tail), self._ends(head, tail), strict=True)
        rss = np.array([errors[rows] @ errors[rows] for errors, rows in ends])
        counts = np.array([head, self.n - tail])
        variances = np.full(2, rss.sum() / counts.sum()) if self.pooled else rss / counts
        return np.asarray(np.sqrt(np.maximum(variances, self.floor)))

    def log_ratios(self, head: int, tail: int) -> Floats:
        """For each row, the log of its density in the first regime over that in the second."""
        sds = self.sds(head, tail)[:, None]
        first, second = -np.log(sds) - 0.5 * (self.errors(head, tail) / sds) ** 2
        return np.asarray(first - second)

    def meet(self, head: int, tail: int) -> int:
        """Grow the reference rows one at a time until they meet."""
        rows = np.ascontiguousarray(np.column_stack([self.x, self.y]))
        middle = rows[head:tail].T @ rows[head:tail]
        return _meet(rows, middle, head, tail, self.pooled, self.floor)

    def _ends(self, head: int, tail: int) -> tuple[slice, slice]:
        return slice(0, head), slice(tail, self.n)


@kernel
def _meet(rows: Floats, middle: Floats, head: int, tail: int, pooled: bool, floor: float) -> int:
    """``middle`` holds the cross products of the rows that belong to neither regime yet."""
    n, k = rows.shape[0], rows.shape[1] - 1
    factors, row = np.zeros((2, k + 1, k + 1)), np.zeros(k + 1)
    for t in range(n):
        if t < head or t >= tail:
            _assign(factors[0 if t < head else 1], rows, t, row)
    while head < tail:
        first, second = factors[0, k, k] / head, factors[1, k, k] / (n - tail)
        if pooled:
            first = second = (factors[0, k, k] + factors[1, k, k]) / (head + n - tail)
        as_first = _cost(factors[0], middle, tail - head, max(first, floor), row)
        as_second = _cost(factors[1], middle, tail - head, max(second, floor), row)
        # The less probable of the two outermost dates is given up.
        if as_first < as_second:
            side, t, head = 0, head, head + 1
        else:
            side, t, tail = 1, tail - 1, tail - 1
        _assign(factors[side], rows, t, row)
        for i in range(k + 1):
            for j in range(k + 1):
                middle[i, j] -= rows[t, i] * rows[t, j]
    return head


@kernel
def _assign(factor: Floats, rows: Floats, t: int, row: Floats) -> None:
    for j in range(len(row)):
        row[j] = rows[t, j]
    rotate_in(factor, row, len(row) - 1, 1.0)


@kernel
def _cost(factor: Floats, middle: Floats, count: int, variance: float, row: Floats) -> float:
    """Minus twice the log-likelihood of the middle rows under one regime."""
    k = len(row) - 1
    solve(factor, k, row)
    row[k] = -1.0
    rss = 0.0
    for i in range(k + 1):
        for j in range(k + 1):
            rss += row[i] * row[j] * middle[i, j]
    return count * math.log(variance) + rss / variance
