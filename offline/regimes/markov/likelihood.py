"""The switching model as a function of one free vector. The filter itself is statsmodels'."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, softmax
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from detectors.numerics.compiled import Flags, Floats
from offline.regimes.numerics import Bounds

# A regime's variance may fall to this share of the one-regime residual variance, and no further:
# on a single row, or on equal values, the likelihood grows without limit.
LEAST_LOG_VARIANCE = np.log(1e-10)
LARGEST_LOGIT = 20.0


class _Autoregression(MarkovAutoregression):  # type: ignore[misc]
    def _conditional_loglikelihoods(self, params: Floats) -> Floats:
        # With two or more lags, statsmodels 0.15 takes the variance from an earlier row's regime.
        residuals = self._resid(params)
        variance = params[self.parameters["variance"]].reshape(-1, *[1] * (residuals.ndim - 1))
        return np.asarray(-0.5 * (residuals**2 / variance + np.log(2 * np.pi * variance)))


class _Probit:
    """In place of statsmodels' logistic link, for two regimes."""

    parameters: Any
    exog_tvtp: Floats

    def _regime_transition_matrix_tvtp(self, params: Floats, exog_tvtp: Any = None) -> Floats:
        weights = np.array([params[self.parameters[i, "regime_transition"]] for i in range(2)])
        indices = weights @ self.exog_tvtp.T
        return np.array([ndtr(indices), ndtr(-indices)])


class _ProbitRegression(_Probit, MarkovRegression):  # type: ignore[misc]
    pass


class _ProbitAutoregression(_Probit, _Autoregression):
    pass


@dataclass(frozen=True, eq=False)
class Parameters:
    """Each array has a row for each regime.

    ``logits[i, j]`` weighs the transition columns in the log odds of a move from regime i to j,
    against a move to the last. ``terms`` has the coefficients, the log variance, then the lags'.
    With ``is_probit`` there are two regimes, and the same sum is a normal score.
    """

    logits: Floats
    terms: Floats
    is_probit: bool = False

    def transitions(self, drivers: Floats) -> Floats:
        """The chance of each move, from a row's regime to a column's, at these drivers."""
        if self.is_probit:
            return np.asarray(ndtr(np.outer(self.logits[:, 0] @ drivers, [1, -1])))
        return np.asarray(softmax(self.logits @ drivers, axis=1))


class SwitchingModel:
    """``y`` less the regime's regression on ``x`` is an autoregression with ``lags`` lags.

    ``switches`` marks the terms that differ between regimes. ``drivers`` starts with ones.
    """

    def __init__(
        self,
        y: Floats,
        x: Floats,
        drivers: Floats,
        regimes: int,
        lags: int,
        switches: Flags,
        is_probit: bool = False,
    ) -> None:
        self.y, self.x, self.drivers = y, x, drivers
        self.regimes, self.lags, self.switches = regimes, lags, switches
        self.is_probit = is_probit
        self.variance_term = k = x.shape[1]
        shared = {
            "trend": "n",
            "exog": x,
            "exog_tvtp": drivers if drivers.shape[1] > 1 else None,
            "switching_exog": switches[:k].tolist(),
            "switching_variance": bool(switches[k]),
        }
        lagged = _ProbitAutoregression if is_probit else _Autoregression
        plain = _ProbitRegression if is_probit else MarkovRegression
        self.filter = (
            lagged(y, regimes, lags, switching_ar=switches[k + 1 :].tolist(), **shared)
            if lags
            else plain(y, regimes, **shared)
        )
        # Where each regime's logits and terms sit in statsmodels' vector, and so in ours.
        places, each = self.filter.parameters, range(regimes)
        kinds = ["exog", "variance", *["autoregressive"] * bool(lags)]
        self._moves = np.array([places[i, "regime_transition"] for i in each])
        self._terms = np.array([np.concatenate([places[i, kind] for kind in kinds]) for i in each])
        self._variances = np.unique(self._terms[:, k])
        self.size: int = self.filter.k_params

    def of_series(self, y: Floats) -> "SwitchingModel":
        """The same model of other values."""
        terms = self.regimes, self.lags, self.switches, self.is_probit
        return SwitchingModel(y, self.x, self.drivers, *terms)

    @property
    def bounds(self) -> Bounds:
        limits = np.full((self.size, 2), None)
        limits[self._moves] = -LARGEST_LOGIT, LARGEST_LOGIT
        limits[self._variances] = LEAST_LOG_VARIANCE, -LEAST_LOG_VARIANCE
        return [(low, high) for low, high in limits]

    def unpack(self, point: Floats) -> Parameters:
        logits = np.zeros((self.regimes, self.regimes, self.drivers.shape[1]))
        logits[:, :-1] = point[self._moves].reshape(self.regimes, self.regimes - 1, -1)
        return Parameters(logits, point[self._terms], self.is_probit)

    def pack(self, parameters: Parameters) -> Floats:
        point, logits = np.empty(self.size), parameters.logits
        point[self._moves] = (logits[:, :-1] - logits[:, -1:]).reshape(self.regimes, -1)
        point[self._terms] = parameters.terms
        return point

    def log_likelihood(self, point: Floats) -> float:
        return float(self.filter.loglike(self._natural(point)))

    def probabilities(self, point: Floats) -> tuple[Floats, Floats]:
        """The filtered and the smoothed chance of each regime, with a row for each observation."""
        with np.errstate(all="ignore"):
            found = self.filter.smooth(self._natural(point), return_raw=True)
        return found.filtered_marginal_probabilities.T, found.smoothed_marginal_probabilities.T

    def _natural(self, point: Floats) -> Floats:
        natural = point.copy()
        natural[self._variances] = np.exp(point[self._variances])
        if self.drivers.shape[1] == 1:
            natural[self._moves] = self.unpack(point).transitions(np.ones(1))[:, :-1]
        return natural
