"""ARIMA noise, as a filter that turns it into independent errors. The filter is statsmodels'."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.innovations.arma_innovations import arma_innovations
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate
from statsmodels.tsa.stattools import pacf_burg

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import shown

_MOST_TERMS, _MOST_DIFFERENCES = 24, 2
_ROWS_A_TERM = 10


class Order(NamedTuple):
    """The numbers of autoregressive terms, differences and moving-average terms."""

    p: int
    d: int
    q: int


def three_counts(name: str, letters: str, given: str | Sequence[int]) -> list[int]:
    """From ``"1,0,1"`` or three numbers."""
    found = re.fullmatch(r"[(\[]?(\d{1,9}), *(\d{1,9}), *(\d{1,9})[)\]]?", str(given).strip())
    if not found:
        raise InputError(
            f"{name} must be three whole numbers {letters} such as 1,0,1, not {shown(given)}"
        )
    return [*map(int, found.groups())]


def parse_order(order: str | Sequence[int] | None, lags: int) -> Order:
    """Without an order the noise is AR(``lags``)."""
    if order is not None and lags:
        raise InputError("give the noise either lags or an order, not both")
    parsed = Order(*three_counts("order", "p,d,q", (lags, 0, 0) if order is None else order))
    if max(parsed.p, parsed.q) > _MOST_TERMS or parsed.d > _MOST_DIFFERENCES:
        raise InputError(
            f"the noise may have up to {_MOST_TERMS} terms of each kind and "
            f"{_MOST_DIFFERENCES} differences"
        )
    return parsed


def choose_order(residuals: Floats) -> tuple[Order, Floats]:
    """The autoregression that Schwarz's criterion prefers, and its entries by Burg's method."""
    n = len(residuals)
    if n < _ROWS_A_TERM or not residuals.any():
        return Order(0, 0, 0), np.empty(0)
    with np.errstate(all="ignore"):
        partial = pacf_burg(residuals, min(n // _ROWS_A_TERM, _MOST_TERMS))[0][1:]
    partial = np.nan_to_num(partial).clip(-0.999, 0.999)
    terms = int(np.cumsum([0.0, *(n * np.log1p(-(partial**2)) + np.log(n))]).argmin())
    return Order(terms, 0, 0), -(partial / np.sqrt(1 - partial**2))[:terms]


class Noise:
    """Any real vector of ``p + q`` entries is a stationary, invertible model."""

    def __init__(self, order: Order, rows: Integers) -> None:
        self.order, self._rows = order, rows - rows[0]
        zeros = np.full(self._rows[-1] + 1, np.nan)
        zeros[self._rows] = 0.0
        self._model = SARIMAX(zeros, order=order, use_exact_diffuse=True)

    @property
    def names(self) -> list[str]:
        counts = {"ar": self.order.p, "ma": self.order.q}
        return [f"{kind}{lag + 1}" for kind, count in counts.items() for lag in range(count)]

    def coefficients(self, free: Floats) -> Floats:
        """The autoregressive ones, then the moving average's."""
        parts = zip(np.split(free, [self.order.p]), (1, -1), strict=True)
        found = [sign * constrain_stationary_univariate(part) for part, sign in parts if len(part)]
        return np.concatenate([np.empty(0), *found])

    def whiten(self, free: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Each column's standardised forecast errors, and each row's log relative variance.

        The first ``d`` rows are left out: they only fix where the noise starts.
        """
        if not any(self.order):
            return columns, np.zeros(len(columns))
        if self.order == (len(free), 0, 0) and len(self._rows) == self._model.nobs:
            return _whiten_autoregression(self.coefficients(free), columns)
        self._model.update(np.append(self.coefficients(free), 1.0))
        kept, errors = self._rows[self.order.d :], []
        for column in columns.T:
            # The model's data are zeros, so this intercept makes it filter the column.
            intercept = np.zeros((1, self._model.nobs))
            intercept[0, self._rows] = -column
            self._model.ssm["obs_intercept"] = intercept
            filtered = self._model.ssm.filter()
            errors.append(filtered.forecasts_error[0, kept])
        variances = filtered.forecasts_error_cov[0, 0, kept]
        return np.column_stack(errors) / np.sqrt(variances)[:, None], np.log(variances)


def _whiten_autoregression(coefficients: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The same without the Kalman filter: with no gap, only the first rows lack their lags."""
    terms = len(coefficients)
    try:
        first, variances = arma_innovations(columns[: terms + 1], ar_params=coefficients)
    except ValueError as error:
        raise np.linalg.LinAlgError from error  # too near a unit root to have a variance
    white = lfilter(np.append(1.0, -coefficients), 1.0, columns, axis=0)
    white[: terms + 1] = first / np.sqrt(variances)[:, None]
    return white, np.pad(np.log(variances), (0, len(columns) - terms - 1))
