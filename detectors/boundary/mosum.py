"""The moving sum of residuals from the history's fit."""

import math
from collections import deque

import numpy as np

from detectors.boundary.monitor import BoundaryMonitor
from detectors.calibration.trigger_tables import trigger_tables
from detectors.errors import InputError
from detectors.numerics.compiled import Floats


def mosum_shape(elapsed: float) -> float:
    """The boundary over its critical value, ``elapsed`` histories after the start of the data."""
    return math.sqrt(2 * max(1.0, math.log(elapsed)))


def mosum_critical_value(share: float, significance: float) -> float:
    """The simulated critical value for a window that is this share of the history."""
    table = trigger_tables()["mosum_critical_values"]
    shares, levels = table["shares"], table["significances"]
    if not shares[0] <= share <= shares[-1]:
        raise InputError(f"window must be from {shares[0]:.0%} to {shares[-1]:.0%} of history")
    if not levels[0] <= significance <= levels[-1]:
        raise InputError(f"significance must be from {levels[0]} to {levels[-1]} for a MOSUM")
    values = [np.interp(math.log(significance), np.log(levels), row) for row in table["values"]]
    return math.exp(np.interp(math.log(share), np.log(shares), np.log(values)))


class MosumMonitor(BoundaryMonitor):
    """The OLS-MOSUM monitor (Zeileis and others, 2005), which stays quick for a late change.

    ``window`` counts observations, by default half of ``history``. The significance is that of
    monitoring until the data are ten histories long; later crossings add little to it.

    >>> monitor = MosumMonitor(history=20, window=5)
    >>> for position, value in enumerate([0, 1] * 15 + [3, 4] * 5):
    ...     monitor.update(value)
    ...     if monitor.drift_detected:
    ...         print(position, monitor.direction)
    31 up
    """

    def __init__(
        self,
        *,
        history: int = 100,
        window: int | None = None,
        significance: float = 0.05,
        regressors: int = 0,
        sd: float | None = None,
    ) -> None:
        super().__init__(history=history, significance=significance, regressors=regressors, sd=sd)
        self.window = window
        self._length = history // 2 if window is None else window
        self._critical_value = mosum_critical_value(self._length / history, significance)

    def _start(self, residuals: Floats) -> None:
        self._recent = deque(residuals[-self._length :].tolist(), self._length)
        self._sum = sum(self._recent)

    def _advance(self, row: Floats) -> tuple[float, float]:
        residual = float(row @ self._contrast)
        self._sum += residual - self._recent[0]
        self._recent.append(residual)
        statistic = self._sum / (self._sd * math.sqrt(self.history))
        return statistic, self._critical_value * mosum_shape(self._seen / self.history)
