"""The quasi-likelihood of one regression under any breaks, and the fit that attains it."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import Fit, centred_design, least_squares, segments
from offline.dating.joint.breaks import COEFFICIENTS, VARIANCE, JointBreaks
from offline.dating.joint.kernels import insertion_curve, maximise
from offline.dating.probabilistic.profile import scale_and_floor

_MOST_SUMS = 250_000_000


@dataclass(frozen=True, eq=False)
class JointFit:
    """Weighted least squares at given breaks. ``sd`` is each row's error standard deviation.

    ``weighted`` is the regression of the rows divided by ``sd``. Its ``columns`` are the changing
    ones, regime by regime, then the fixed ones.
    """

    weighted: Fit
    columns: Floats
    sd: Floats

    @property
    def residuals(self) -> Floats:
        return self.weighted.residuals * self.sd

    @property
    def standardised(self) -> Floats:
        return self.weighted.residuals


def weighted_fit(y: Floats, design: Floats, q: int, breaks: JointBreaks, sd: Floats) -> JointFit:
    """Fit ``y - y[0]`` on a centred design whose first ``q`` coefficients break."""
    regimes = segments(breaks.coefficients, len(y))
    columns = np.hstack([np.zeros((len(y), len(regimes) * q)), design[:, q:]])
    for i, rows in enumerate(regimes):
        columns[rows, i * q : (i + 1) * q] = design[rows, :q]
    columns /= sd[:, None]
    return JointFit(least_squares((y - y[0]) / sd, columns), columns, sd)


class Likelihood:
    """The regression of ``y`` on ``x`` (intercept first), which may break, and on ``fixed``."""

    def __init__(self, y: Floats, x: Floats, fixed: Floats | None = None) -> None:
        self.n, self.q = len(y), int(x.shape[1])
        fixed = np.empty((self.n, 0)) if fixed is None else fixed
        self.y, self.p = y, fixed.shape[1]
        if self.n * (self.q + self.p + 1) ** 2 > _MOST_SUMS:
            raise InputError(
                f"{self.n} rows of {self.q + self.p} columns are too many for this method: "
                "use fewer of either, or the method bai-perron"
            )
        self.design = centred_design(np.hstack([x, fixed]))
        self.stable = least_squares(y, self.design)
        self.scale, self.floor = scale_and_floor(y, self.stable.rss)
        self.sums = self._running_sums()

    def _running_sums(self) -> Floats:
        # Orthonormal columns and residuals span the same models, and lose far fewer digits.
        changing = least_squares(self.y, self.design[:, : self.q]).basis
        self.q_rank = changing.shape[1]
        fixed = self.design[:, self.q :]
        if self.p:
            fixed = least_squares(self.y, fixed - changing @ (changing.T @ fixed)).basis
        basis = np.hstack([changing, fixed]) * math.sqrt(self.n)
        rows = np.column_stack([basis, self.stable.residuals / self.scale])
        sums = np.zeros((self.n + 1, rows.shape[1], rows.shape[1]))
        np.einsum("ti,tj->tij", rows, rows, out=sums[1:])
        return np.cumsum(sums, axis=0, out=sums)

    @property
    def offset(self) -> float:
        """What turns a log-likelihood of the rescaled ``sums`` into one of the data."""
        return -self.n * math.log(self.scale)

    def freed(self, kind: int) -> int:
        """The number of parameters that a break of ``kind`` lets change."""
        return self.q * bool(kind & COEFFICIENTS) + bool(kind & VARIANCE)

    def at(self, breaks: JointBreaks) -> float:
        """The log-likelihood, maximised over coefficients and variances."""
        return self._maximise(breaks)[0]

    def with_one_more(self, breaks: JointBreaks, kind: int, dates: Integers) -> Floats:
        """The log-likelihood with a further break of ``kind`` at each of ``dates``."""
        edges, kinds = breaks.layout(self.n)
        curve = insertion_curve(self.sums, self.q_rank, self.floor, edges, kinds, kind, dates)
        return curve + self.offset

    def fit(self, breaks: JointBreaks) -> JointFit:
        """The coefficients, residuals and variances that attain ``at(breaks)``."""
        return weighted_fit(self.y, self.design, self.q, breaks, self._maximise(breaks)[1])

    def _maximise(self, breaks: JointBreaks) -> tuple[float, Floats]:
        edges, kinds = breaks.layout(self.n)
        count = len(edges) - 1
        work, state = np.zeros((count + 2, *self.sums.shape[1:])), np.zeros((2, count))
        value = maximise(self.sums, self.q_rank, self.floor, edges, kinds, count, work, state)
        return value + self.offset, np.repeat(self.scale / np.sqrt(state[0]), np.diff(edges))
