"""The exact likelihood of a response over ARIMA noise, and its curvature.

Given the decay and the noise, the sizes and the regression follow by generalised least squares.
So the search is over the decay and the noise alone: a *point* holds the noise's entries, then
the response's dynamics, such as its decay.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import least_squares
from offline.regimes.intervention.noise import Noise
from offline.regimes.intervention.responses import Response
from offline.regimes.numerics import Optimum, jacobian, maximise
from offline.regimes.results import FitFailed

_DECAYS = (0.05, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995)
# Partial autocorrelations stay 0.00005 away from 1, where the stationary start has no variance.
_LARGEST_FREE = 100.0
_LEAST_VARIANCE = 1e-20


class Solution(NamedTuple):
    """``coefficients`` are the regression's, then the response's sizes."""

    coefficients: Floats
    errors: Floats
    log_variances: Floats
    white_design: Floats
    rank: int

    @property
    def variance(self) -> float:
        return float(self.errors @ self.errors) / len(self.errors)


@dataclass(frozen=True, eq=False)
class Likelihood:
    y: Floats
    x: Floats
    elapsed: Integers
    response: Response
    noise: Noise

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """The noise's entries and the response's."""
        return point[: len(self.noise.names)], point[len(self.noise.names) :]

    def design(self, decay: Floats) -> Floats:
        return np.hstack([self.x, self.response.columns(self.elapsed, decay)])

    def solve(self, point: Floats) -> Solution:
        free, decay = self.split(point)
        white, log_variances = self.noise.whiten(
            free, np.column_stack([self.y, self.design(decay)])
        )
        fit = least_squares(white[:, 0], white[:, 1:])
        return Solution(fit.coefficients, fit.residuals, log_variances, white[:, 1:], fit.rank)

    def __call__(self, point: Floats) -> float:
        solution = self.solve(point)
        fit = math.log(2 * math.pi * max(solution.variance, _LEAST_VARIANCE)) + 1
        return -0.5 * (len(solution.errors) * fit + float(solution.log_variances.sum()))

    def best_point(self, guess: Floats | None = None) -> Floats:
        """A slow decay and persistent noise can stand in for each other, so both start twice.

        A ``guess`` at the noise's entries takes the place of those starts.
        """
        terms, count = len(self.noise.names), len(self.response.bounds)
        bounds = [(-_LARGEST_FREE, _LARGEST_FREE)] * terms
        bounds += self.response.bounds
        # Independent noise, then a strong first term; statsmodels' transform turns the sign.
        frees = [np.zeros(terms), -np.eye(terms)[0]] if terms else [np.empty(0)]
        tops: list[Optimum] = []
        for free in frees if guess is None else [guess]:
            starts = [np.concatenate([free, [decay], np.zeros(count)])[:-1] for decay in _DECAYS]
            start = max(starts, key=self) if count else free
            tops.append(maximise(self, start, bounds))
        if not (settled := [top for top in tops if top.is_settled]):
            raise FitFailed("no convergence: give the noise fewer terms")
        point = max(settled, key=lambda top: top.log_likelihood).point
        if self.solve(point).variance < 1e4 * _LEAST_VARIANCE:
            raise FitFailed("no noise: the response fits the series exactly")
        return point

    def information(self, point: Floats, solution: Solution, from_scores: bool) -> Floats:
        """For the coefficients, the point and the log variance, in that order.

        It is Harvey's (1989) form, or with ``from_scores`` the outer product of the gradients.
        """

        def errors_and_logs(at: Floats) -> Floats:
            free, decay = self.split(at)
            rest = self.y - self.design(decay) @ solution.coefficients
            white, log_variances = self.noise.whiten(free, rest[:, None])
            return np.array([white[:, 0], log_variances])

        sd, errors = math.sqrt(solution.variance), solution.errors[:, None]
        of_errors, of_logs = jacobian(errors_and_logs, point)
        # The slopes of each forecast error over its sd, and of its log variance.
        mean_slopes = np.hstack([-solution.white_design, of_errors + errors * of_logs / 2]) / sd
        mean_slopes = np.pad(mean_slopes, ((0, 0), (0, 1)))
        log_slopes = np.hstack([0 * solution.white_design, of_logs, np.ones_like(errors)])
        if from_scores:
            scores = log_slopes * ((errors / sd) ** 2 - 1) / 2 - mean_slopes * errors / sd
            return np.asarray(scores.T @ scores)
        return np.asarray(mean_slopes.T @ mean_slopes + log_slopes.T @ log_slopes / 2)
