"""The CUSUM of recursive residuals, monitored for ever."""

import math

from detectors.boundary.monitor import BoundaryMonitor
from detectors.numerics.compiled import Floats
from detectors.numerics.givens import rotate_in


def recursive_boundary(elapsed: float, significance: float) -> float:
    """Robbins and Siegmund's boundary, ``elapsed`` histories after the start of the data."""
    return math.sqrt(elapsed * (math.log(elapsed) - 2 * math.log(significance)))


class RecursiveCusumMonitor(BoundaryMonitor):
    """Chu, Stinchcombe and White's (1996) monitor of recursive residuals.

    >>> monitor = RecursiveCusumMonitor(history=20)
    >>> for position, value in enumerate([0, 1] * 15 + [3, 4] * 5):
    ...     monitor.update(value)
    ...     if monitor.drift_detected:
    ...         print(position, monitor.direction)
    32 up
    """

    def _advance(self, row: Floats) -> tuple[float, float]:
        residual = rotate_in(self._factor, row, self._terms, 1.0)
        # A regressor that was constant until now spends this row on its coefficient.
        if not math.isnan(residual):
            self._sum += residual
        freedom = self.history - self._rank
        elapsed = (self._seen - self._rank) / freedom
        statistic = self._sum / (self._sd * math.sqrt(freedom))
        return statistic, recursive_boundary(elapsed, self.significance)
