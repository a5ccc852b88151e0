"""ARIMA noise, as a filter that turns it into independent errors. The filter is statsmodels'."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import shown

_MOST_TERMS, _MOST_DIFFERENCES = 24, 2


class Order(NamedTuple):
    """The numbers of autoregressive terms, differences and moving-average terms."""

    p: int
    d: int
    q: int


def parse_order(order: str | Sequence[int] | None, lags: int) -> Order:
    """From ``"1,0,1"`` or three numbers. Without them the noise is AR(``lags``)."""
    if order is not None and lags:
        raise InputError("give the noise either lags or an order, not both")
    given = (lags, 0, 0) if order is None else order
    found = re.fullmatch(r"[(\[]?(\d+), *(\d+), *(\d+)[)\]]?", str(given).strip())
    if not found:
        raise InputError(
            f"order must be three whole numbers p,d,q such as 1,0,1, not {shown(order)}"
        )
    parsed = Order(*map(int, found.groups()))
    if max(parsed.p, parsed.q) > _MOST_TERMS or parsed.d > _MOST_DIFFERENCES:
        raise InputError(
            f"the noise may have up to {_MOST_TERMS} terms of each kind and "
            f"{_MOST_DIFFERENCES} differences"
        )
    return parsed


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
