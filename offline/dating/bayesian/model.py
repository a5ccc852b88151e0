"""y = x b + fixed c + (x d after the break) + noise, with the priors and conditional laws.

Every method takes one value for each chain and returns one. The data are standardised, which is
what makes a prior variance of 100 uninformative.
"""

import math
from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import centred, least_squares

PRIOR_VARIANCE = 100.0
PRIOR_SHAPE = 0.001
# As a share of the variance that is left with no break, so that a close fit does not feel it.
PRIOR_RATE = 0.001
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Conditional:
    """The normal law of the coefficients given the date and the precision of the noise.

    Their own precision matrix is ``factor @ factor.T``, and ``whitened`` is ``factor.T @ mean``.
    """

    factor: Floats
    whitened: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        target = self.whitened + rng.normal(size=self.whitened.shape)
        return np.asarray(np.linalg.solve(self.factor.mT, target[..., None])[..., 0], np.float64)

    def log_evidence(self, last: int = 0) -> Floats:
        """The log of how much the ``last`` coefficients (0 for all), integrated out, explain.

        For all of them this is the likelihood of the date, up to a constant. For the shifts it
        is their prior density at zero over their posterior density there.
        """
        pivots = np.diagonal(self.factor, axis1=1, axis2=2)[:, -last:] * math.sqrt(PRIOR_VARIANCE)
        return np.asarray((self.whitened[:, -last:] ** 2 / 2 - np.log(pivots)).sum(axis=1))


class ChangePointModel:
    """``design`` starts with the intercept, and its first ``q`` columns shift at the break."""

    def __init__(self, y: Floats, design: Floats, q: int) -> None:
        self.n, self.q, self.width = len(y), q, design.shape[1]
        self.y, self.y_mean, self.y_sd = _standardised(y)
        self.design, self.means, self.sds = _standardised(design)
        self.design[:, 0] = 1.0
        left = least_squares(self.y, self.design).rss / self.n
        self.prior_rate = PRIOR_RATE * max(left, _LEAST_VARIANCE)
        rows = np.column_stack([self.design, self.y])
        self._whole = rows.T @ rows
        products = np.einsum("ti,tj->tij", rows[::-1, :q], rows[::-1])
        self._after = np.cumsum(products, axis=0)[::-1]

    def normal_equations(self, dates: Integers) -> tuple[Floats, Floats]:
        """X'X and X'y, for the design with the shift columns last."""
        k, after = self.width, self._after[dates]
        gram = np.empty((len(dates), k + self.q, k + self.q))
        gram[:, :k, :k], gram[:, k:, k:] = self._whole[:k, :k], after[:, :, : self.q]
        gram[:, k:, :k], gram[:, :k, k:] = after[:, :, :k], after[:, :, :k].mT
        return gram, np.hstack([np.tile(self._whole[:k, k], (len(dates), 1)), after[:, :, k]])

    def conditional(self, dates: Integers, precision: Floats) -> Conditional:
        gram, moments = self.normal_equations(dates)
        # The second term is for rounding: it counts only for an exact fit of a singular design.
        prior = np.maximum(1 / PRIOR_VARIANCE, 1e-13 * self.n * precision)[:, None, None]
        factor = np.linalg.cholesky(precision[:, None, None] * gram + prior * np.eye(len(gram[0])))
        whitened = np.linalg.solve(factor, (precision[:, None] * moments)[..., None])[..., 0]
        return Conditional(np.asarray(factor, np.float64), np.asarray(whitened, np.float64))

    def draw_precision(
        self, rng: np.random.Generator, dates: Integers, coefficients: Floats
    ) -> Floats:
        gram, moments = self.normal_equations(dates)
        fitted = np.einsum("cij,cj->ci", gram, coefficients)
        rss = self._whole[-1, -1] + ((fitted - 2 * moments) * coefficients).sum(axis=1)
        rate = self.prior_rate + np.maximum(rss, self.n * _LEAST_VARIANCE * 1e-3) / 2
        return np.asarray(rng.gamma(PRIOR_SHAPE + self.n / 2, 1 / rate))

    def date_log_likelihood(
        self, dates: Integers, coefficients: Floats, precision: Floats
    ) -> Floats:
        """For each chain's row of consecutive ``dates``, up to a constant."""
        rows = self.design[dates]
        error = self.y[dates] - np.einsum("cti,ci->ct", rows, coefficients[:, : self.width])
        shift = np.einsum("cti,ci->ct", rows[..., : self.q], coefficients[:, self.width :])
        # A later date moves one more row back into the old regime.
        gain = precision[:, None] * shift * (shift / 2 - error)
        return np.asarray(np.cumsum(gain, axis=1) - gain)

    def in_original_units(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Draws of the coefficients before and after the break, for the columns as given."""
        before = coefficients[..., : self.width]
        after = before.copy()
        after[..., : self.q] += coefficients[..., self.width :]
        sides = np.array([before, after]) * self.y_sd / self.sds
        sides[..., 0] += self.y_mean - sides[..., 1:] @ self.means[1:]
        return sides[0], sides[1]


def _standardised(values: Floats) -> tuple[Floats, Floats, Floats]:
    deviations = centred(values)
    sds = np.where(deviations.any(axis=0), deviations.std(axis=0), 1.0)
    return deviations / sds, np.asarray(values[0] - deviations[0]), sds
