"""The CUSUM of residuals from the history's fit, monitored for ever."""

import math
from functools import lru_cache

from scipy.special import chdtri

from detectors.boundary.monitor import BoundaryMonitor
from detectors.numerics.compiled import Floats


@lru_cache(maxsize=64)
def _squared_critical_value(significance: float) -> float:
    # The chance of a crossing, 2 (1 - Phi(c) + c phi(c)), is the tail of chi-square(3) at c^2.
    return float(chdtri(3, significance))


def bridge_boundary(elapsed: float, significance: float) -> float:
    """The boundary for a Brownian bridge, ``elapsed`` histories after the start of the data."""
    widening = math.log(elapsed / (elapsed - 1))
    return math.sqrt(elapsed * (elapsed - 1) * (_squared_critical_value(significance) + widening))


class OlsCusumMonitor(BoundaryMonitor):
    """The OLS-CUSUM of Zeileis and others (2005) on Chu, Stinchcombe and White's boundary.

    >>> monitor = OlsCusumMonitor(history=20)
    >>> for position, value in enumerate([0, 1] * 15 + [3, 4] * 5):
    ...     monitor.update(value)
    ...     if monitor.drift_detected:
    ...         print(position, monitor.direction)
    32 up
    """

    def _advance(self, row: Floats) -> tuple[float, float]:
        self._sum += float(row @ self._contrast)
        statistic = self._sum / (self._sd * math.sqrt(self.history))
        return statistic, bridge_boundary(self._seen / self.history, self.significance)
