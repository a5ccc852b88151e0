"""Recursive least squares and recursive residuals (Brown, Durbin and Evans, 1975)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.givens import rotate_in, solve


@kernel
def rotate_rows(factor: Floats, rows: Floats) -> Floats:
    """Add the rows to the factor, overwriting them, and return their recursive residuals."""
    residuals = np.empty(len(rows))
    for t in range(len(rows)):
        residuals[t] = rotate_in(factor, rows[t], rows.shape[1] - 1, 1.0)
    return residuals


class RecursiveLeastSquares:
    """A regression that is exact after every observation, at a cost that does not grow.

    The terms are an intercept, then the trend, the lags and the regressors. A residual is NaN
    where an observation is missing, lacks its lags, or is spent on identifying a coefficient.

    >>> fit = RecursiveLeastSquares(trend=True)
    >>> [round(fit.update(y), 3) for y in (1.0, 3.0, 5.0, 8.0)]
    [nan, nan, 0.0, 0.548]
    >>> fit.coefficients.round(2)
    array([0.8, 2.3])
    """

    def __init__(self, *, lags: int = 0, trend: bool = False, regressors: int = 0) -> None:
        if lags < 0 or regressors < 0:
            raise InputError("lags and regressors are counts, and cannot be negative")
        self.lags, self.trend, self.regressors = lags, trend, regressors
        terms = 1 + trend + lags + regressors
        self._factor = np.zeros((terms + 1, terms + 1))
        self._recent = np.full(lags, math.nan)
        self._origin: Floats | None = None
        self._seen = 0

    def update(self, y: float, x: ArrayLike = (), *, time: float | None = None) -> float:
        """Add one observation and return its recursive residual."""
        times = None if time is None else [time]
        return float(self.update_many([y], np.reshape(x, (1, -1)), time=times)[0])

    def update_many(
        self, y: ArrayLike, x: ArrayLike | None = None, *, time: ArrayLike | None = None
    ) -> Floats:
        """Add observations in order. The trend is in ``time``, by default the position."""
        values = np.asarray(y, np.float64)
        n = values.size
        given = np.empty((n, 0)) if x is None else np.asarray(x, np.float64)
        times = self._seen + np.arange(n) if time is None else np.asarray(time, np.float64)
        if values.ndim != 1 or given.size != n * self.regressors or times.shape != (n,):
            raise InputError(
                f"each of the {n} values needs one time and {self.regressors} regressors"
            )
        extended = np.concatenate([self._recent, values])
        lagged = [extended[self.lags - lag :][:n] for lag in range(1, self.lags + 1)]
        trend = [times] if self.trend else []
        rows = np.column_stack(
            [np.ones(n), *trend, *lagged, given.reshape(n, self.regressors), values]
        )
        self._recent, self._seen = extended[n:], self._seen + n
        usable = np.isfinite(rows).all(axis=1)
        residuals = np.full(n, math.nan)
        if usable.any():
            if self._origin is None:
                # Centred on the first row, an offset of 1e9 costs no digits.
                self._origin = np.concatenate([[0.0], rows[usable][0, 1:]])
            residuals[usable] = rotate_rows(self._factor, rows[usable] - self._origin)
        return residuals

    @property
    def coefficients(self) -> Floats:
        """The estimates so far; 0 for a term that the data do not identify yet."""
        terms = len(self._factor) - 1
        coefficients = np.zeros(terms)
        solve(self._factor, terms, coefficients)
        if self._origin is not None:
            coefficients[0] += self._origin[-1] - coefficients @ self._origin[:-1]
        return coefficients

    @property
    def rss(self) -> float:
        """The residual sum of squares, which is the sum of the squared recursive residuals."""
        return float(self._factor[-1, -1])


def recursive_residuals(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    lags: int = 0,
    trend: bool = False,
    time: ArrayLike | None = None,
) -> Floats:
    """The standardised one-step forecast error of each observation; NaN where there is none.

    >>> recursive_residuals([1.0, 3.0, 2.0]).round(3)
    array([  nan, 1.414, 0.   ])
    """
    regressors = 0 if x is None else 1 if np.ndim(x) == 1 else np.shape(x)[1]
    fit = RecursiveLeastSquares(lags=lags, trend=trend, regressors=regressors)
    return fit.update_many(y, x, time=time)
