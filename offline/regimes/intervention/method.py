"""Fits an intervention at a date that is given, or that ``date`` finds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.autocorrelation import is_autocorrelated
from offline.core.errors import TooLittleData, require_choice, require_share
from offline.core.regression import centred, least_squares
from offline.core.results import span_in_words
from offline.core.sample import Sample, distinct_names
from offline.dating.dispatch import date
from offline.regimes.estimates import Estimate, Path, student_multiples
from offline.regimes.intervention.likelihood import Likelihood, Solution
from offline.regimes.intervention.noise import Noise, Order, choose_order, parse_order
from offline.regimes.intervention.responses import SLOWEST_DECAY, Response, response_of
from offline.regimes.intervention.results import Intervention
from offline.regimes.numerics import jacobian, standard_errors, standardise
from offline.regimes.results import FitFailed
from offline.stability.locating import locate

_SPARE_ROWS = 5
# In -2 log-likelihood.
_CLEARLY_BETTER = 2.0


def fit_intervention(
    sample: Sample,
    *,
    at: Any = None,
    response: str = "step",
    order: str | Sequence[int] | None = None,
    transfer: str | Sequence[int] | None = None,
    covariance: str = "information",
    level: float = 0.95,
) -> Intervention:
    """Exact maximum likelihood. ``at`` is the first time that is affected, or ``"auto"``.

    ``order`` is the noise's (p, d, q); the sample's lags stand for (lags, 0, 0). With neither, it
    is the autoregression that fits best, about a trend if the series drifts. ``covariance`` may
    be ``opg``, the outer product of gradients that statsmodels reports. ``transfer`` is (r, s, b):
    a step or a pulse then passes through r lags of its response and s of itself, after b rows.
    """
    shape = response_of(response, transfer)
    require_choice("covariance", covariance, ("information", "opg"))
    require_share("level", level)
    arima, base = parse_order(order, sample.model.lags), sample.remodel(lags=0)
    terms = len(shape.terms) + len(shape.bounds)
    if base.n < (needed := base.design.shape[1] + terms + sum(arima) + _SPARE_ROWS):
        raise TooLittleData(base.n, needed, "this intervention model")
    position, notes = _event(sample, base, at)
    if base.n - position < terms:
        raise InputError(f"a {response} response needs {terms} rows from {base.label(position)} on")
    fit = _Fit(base, position, shape, arima)
    if order is None and not sample.model.lags:
        fit = _with_chosen_noise(fit, notes)
        arima, base = fit.likelihood.noise.order, fit.base
    parameters, effect, path = fit.estimates(covariance == "opg", level)
    rows, count = len(fit.solution.errors), len(parameters)
    log_likelihood = fit.likelihood(fit.point) - rows * math.log(fit.data.scale)
    residuals = fit.solution.errors * np.exp(fit.solution.log_variances / 2) * fit.data.scale
    return Intervention(
        model="intervention",
        sample=base,
        index=base.index,
        level=level,
        log_likelihood=log_likelihood,
        parameters=parameters,
        notes=(*notes, *fit.diagnostic_notes()),
        response=response if transfer is None else f"{response} transfer",
        meaning=shape.meaning,
        order=arima,
        at_index=int(base.index[position]),
        effect=effect,
        effect_path=path,
        baseline=fit.baseline(),
        residuals=np.concatenate([np.full(arima.d, np.nan), residuals]),
        aic=2 * count - 2 * log_likelihood,
        bic=count * math.log(rows) - 2 * log_likelihood,
    )


def _with_chosen_noise(plain: "_Fit", notes: list[str]) -> "_Fit":
    """What the series does without the event: it may persist, and it may drift."""
    fit, base = plain.with_autoregression(), plain.base
    if not base.trend_degree and fit.may_drift():
        drifting = base.remodel(trend=True)
        if drifting.n == base.n:
            fit = _Fit(drifting, plain.position, plain.response, Order(0, 0, 0))
            fit = fit.with_autoregression()
            notes.append("A steady drift could pass for the effect, so a trend was added.")
    if terms := fit.likelihood.noise.order.p:
        notes.append(f"The noise was chosen by BIC to be AR({terms}); order overrides this.")
    return fit


def _event(sample: Sample, base: Sample, at: Any) -> tuple[int, list[str]]:
    """The position in ``base`` of the first row that is affected."""
    if at is None:
        raise InputError("an intervention needs at: the first time that it affects, or auto")
    if not (isinstance(at, str) and at == "auto"):
        return locate(base, at), []
    breaks = date(sample).breaks
    if not breaks:
        raise FitFailed("no date: date finds no break in this series, so give at as a time")
    chosen = max(breaks, key=lambda each: abs(each.after.mean - each.before.mean))
    notes = [
        f"The date was estimated ({span_in_words(chosen.interval)}). The "
        "effect's interval ignores that uncertainty, and is too narrow."
    ]
    if len(breaks) > 1:
        notes.append(f"Of {len(breaks)} breaks, only the one that moves the mean most is modelled.")
    return int(np.searchsorted(base.index, chosen.index)), notes


class _Fit:
    """The maximum of the standardised problem, and the way back to the user's units."""

    def __init__(
        self,
        base: Sample,
        position: int,
        response: Response,
        order: Order,
        guess: Floats | None = None,
    ) -> None:
        self.base, self.position, self.response = base, position, response
        self.data = standardise(base.y, base.design)
        # Differences remove the intercept, and two of them a straight trend as well.
        lost = {"intercept"} if order.d == 1 else {"intercept", "trend"} if order.d else set()
        if not base.trend_degree:
            lost -= {"trend"}
        names = base.x_names + base.fixed_names
        self._kept = [column for column, name in enumerate(names) if name not in lost]
        self._names = [names[column] for column in self._kept]
        elapsed = base.index - base.index[position]
        noise, x = Noise(order, base.index), self.data.x[:, self._kept]
        self.likelihood = Likelihood(self.data.y, x, elapsed, response, noise)
        middle = np.append(np.zeros(len(noise.names)), [0.5] * len(response.bounds))
        _require_identified(self.likelihood.solve(middle))
        self.point = self.likelihood.best_point(guess)
        self.solution = self.likelihood.solve(self.point)

    def with_autoregression(self) -> "_Fit":
        """From a fit with independent noise, the one with the noise that its residuals show."""
        order, guess = choose_order(self.solution.errors)
        has_room = self.base.n >= len(self.solution.coefficients) + order.p + _SPARE_ROWS
        if not (order.p and has_room):
            return self
        return _Fit(self.base, self.position, self.response, order, guess)

    def may_drift(self) -> bool:
        """Whether a trend is needed beside the response, or does about as well in its place."""
        likelihood, time = self.likelihood, self.base.time
        if not np.isfinite(time).all():
            return False
        columns = np.column_stack([likelihood.y, centred(time)])
        y, trend = likelihood.noise.whiten(likelihood.split(self.point)[0], columns)[0].T
        design, n = self.solution.white_design, len(y)
        instead, beside = (
            n * math.log(least_squares(y, np.column_stack([x, trend])).rss / n + 1e-300)
            for x in (design[:, : len(self._kept)], design)
        )
        own = n * math.log(self.solution.variance)
        # Where neither explains anything, there is no drift to guard against.
        neither = n * math.log(least_squares(y, design[:, : len(self._kept)]).rss / n)
        is_rival = instead < min(own + _CLEARLY_BETTER, neither - _CLEARLY_BETTER)
        return is_rival or beside + math.log(n) < own

    def estimates(
        self, from_scores: bool, level: float
    ) -> tuple[dict[str, Estimate], Estimate, Path]:
        """The parameters, the headline effect, and the effect at each row."""
        solution, likelihood = self.solution, self.likelihood
        whole = np.concatenate([solution.coefficients, self.point, [math.log(solution.variance)]])
        information = likelihood.information(self.point, solution, from_scores)
        freedom = len(solution.errors) - len(whole) + 1
        if not from_scores:
            # With independent noise this gives the exact t intervals of least squares.
            information *= freedom / len(solution.errors)
        values = self._quantities(whole)
        errors = standard_errors(jacobian(self._quantities, whole), information)
        if not likelihood.noise.order.d:
            values[0] += self.data.offset[0]
        multiple = float(student_multiples(level, np.array([freedom]))[0])
        own = [*likelihood.response.terms, *likelihood.response.dynamic_names]
        names = distinct_names([*self._names, *own, *likelihood.noise.names, "variance"])
        *each, effect = (
            Estimate.around(values[i], errors[i], multiple) for i in range(len(names) + 1)
        )
        each[-1] = Estimate.of_positive(each[-1].estimate, each[-1].standard_error, multiple)
        if likelihood.response.has_decay:
            decay = each[place := len(solution.coefficients)]
            each[place] = replace(decay, low=max(decay.low, 0.0), high=min(decay.high, 1.0))
        path = Path.around(values[len(names) + 1 :], errors[len(names) + 1 :], multiple)
        return dict(zip(names, each, strict=True)), effect, path

    def _quantities(self, whole: Floats) -> Floats:
        """The parameters in the order of their names, the effect, then its path."""
        likelihood, response, scale = self.likelihood, self.likelihood.response, self.data.scale
        ends = [len(self._kept), len(self.solution.coefficients), -1]
        coefficients, sizes, point, log_variance = np.split(whole, ends)
        free, decay = likelihood.split(point)
        return np.concatenate(
            [
                self.data.to_original[np.ix_(self._kept, self._kept)] @ coefficients,
                sizes * scale,
                response.coefficients(decay),
                likelihood.noise.coefficients(free),
                np.exp(log_variance) * scale**2,
                [response.effect(sizes * scale, decay)],
                response.columns(likelihood.elapsed, decay) @ sizes * scale,
            ]
        )

    def baseline(self) -> Floats:
        """The regression without the effect; under wandering noise, the series without it."""
        likelihood, k = self.likelihood, len(self._kept)
        parts = likelihood.design(likelihood.split(self.point)[1]) * self.solution.coefficients
        if likelihood.noise.order.d:
            line = likelihood.y - parts[:, k:].sum(axis=1)
        else:
            line = parts[:, :k].sum(axis=1)
        return np.asarray(line * self.data.scale + self.data.offset[0])

    def diagnostic_notes(self) -> list[str]:
        notes, likelihood = [], self.likelihood
        if is_autocorrelated(self.solution.errors, len(likelihood.noise.names)):
            notes.append(
                "The residuals are autocorrelated, so the intervals are wrong: give the noise "
                "a higher order, or try another response."
            )
        if likelihood.response.has_decay and not 0 < self.point[-1] < SLOWEST_DECAY:
            notes.append("The decay is at the end of its range: a simpler response fits as well.")
        return notes


def _require_identified(solution: Solution) -> None:
    if solution.rank < len(solution.coefficients):
        raise FitFailed(
            "not identified: the response at this date cannot be told from the "
            "regressors and the noise"
        )
