"""What the boundary monitors share: the history period, the fit to it, and the alarm."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from river import base

from detectors.errors import InputError
from detectors.limits import LARGEST
from detectors.numerics.compiled import Floats
from detectors.numerics.givens import rotate_in, solve

# Residuals below this share of the values are rounding, so a perfect fit raises no alarm.
_ROUNDING = 1e-12


class BoundaryMonitor(base.DriftDetector):
    """Learns a regression from the first ``history`` observations, and tests each later one.

    ``significance`` is the chance of ever raising a false alarm, for a long history and
    independent errors. ``sd`` is their standard deviation; without it the history gives one.
    After each update, ``statistic`` and ``boundary`` are on the scale of R's strucchange.
    """

    def __init__(
        self,
        *,
        history: int = 100,
        significance: float = 0.05,
        regressors: int = 0,
        sd: float | None = None,
    ) -> None:
        super().__init__()
        if regressors < 0:
            raise InputError("regressors is a count, and cannot be negative")
        if history < regressors + 3:
            raise InputError(f"history must be at least {regressors + 3}, not {history}")
        if not 0 < significance < 1:
            raise InputError(f"significance must lie between 0 and 1, not {significance}")
        if sd is not None and not 0 < sd < math.inf:
            raise InputError(f"sd must be a positive number, not {sd}")
        self.history = history
        self.significance = significance
        self.regressors = regressors
        self.sd = sd
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self.statistic, self.boundary = 0.0, math.inf
        self._terms = 1 + self.regressors
        self._factor = np.zeros((self._terms + 1, self._terms + 1))
        self._origin = np.zeros(self._terms + 1)
        self._rows: list[Floats] = []
        self._seen = 0
        self._sum = 0.0

    def update(self, x: float, regressors: ArrayLike | None = None) -> None:
        """Take the next value; a missing one is skipped. An alarm starts a new history."""
        given = [] if regressors is None else np.ravel(regressors).tolist()
        if len(given) != self.regressors:
            raise InputError(f"each value needs {self.regressors} regressors, not {len(given)}")
        if self._drift_detected:
            self._reset()
        row = np.array([1.0, *given, x], np.float64)
        if not all(abs(entry) <= LARGEST for entry in row.tolist()):
            return
        if not self._seen:
            # Centred on the first row, an offset of 1e9 costs no digits.
            self._origin[1:] = row[1:]
        row -= self._origin
        self._seen += 1
        if self._seen > self.history:
            self.statistic, self.boundary = self._advance(row)
            self._drift_detected = abs(self.statistic) > self.boundary
            return
        self._rows.append(row)
        if self._seen == self.history:
            self._learn()

    @property
    def ratio(self) -> float:
        """The size of the statistic over its boundary; 0 during the history."""
        return abs(self.statistic) / self.boundary

    @property
    def direction(self) -> str | None:
        """``up`` or ``down`` if the last update raised an alarm."""
        if not self._drift_detected:
            return None
        return "up" if self.statistic > 0 else "down"

    def _learn(self) -> None:
        rows, self._rows = np.array(self._rows), []
        for row in rows.copy():
            rotate_in(self._factor, row, self._terms, 1.0)
        coefficients = np.zeros(self._terms)
        solve(self._factor, self._terms, coefficients)
        # A row times this is its residual from the history's fit.
        self._contrast = np.append(-coefficients, 1.0)
        self._rank = int(np.count_nonzero(self._factor.diagonal()[:-1]))
        estimate = math.sqrt(self._factor[-1, -1] / (self.history - self._rank))
        floor = _ROUNDING * np.abs(rows[:, -1] + self._origin[-1]).max() + 1 / LARGEST
        self._sd = self.sd or max(estimate, float(floor))
        self._start(rows @ self._contrast)

    def _start(self, residuals: Floats) -> None:
        """Begin to monitor, given the history's residuals."""

    @abstractmethod
    def _advance(self, row: Floats) -> tuple[float, float]:
        """Take a row from after the history, and return the statistic and its boundary."""
