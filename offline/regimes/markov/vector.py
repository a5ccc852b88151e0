"""Hamilton's (1990) vector model: several series whose means and covariance switch together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.regime_switching.markov_switching import (
    cy_hamilton_filter_log,
    cy_kim_smoother_log,
)

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import TooLittleData, require_count, require_share
from offline.core.sample import Sample, distinct_names
from offline.regimes.estimates import Estimate, normal_multiple
from offline.regimes.markov.likelihood import LARGEST_LOGIT, LEAST_LOG_VARIANCE
from offline.regimes.markov.method import episodes_of
from offline.regimes.markov.reporting import with_interval
from offline.regimes.markov.results import MarkovSwitching
from offline.regimes.markov.search import guessed_labels
from offline.regimes.numerics import Bounds, jacobian, maximise, noise_scale, standard_errors
from offline.regimes.results import FitFailed

_ROUGH_STEPS, _ROWS_PER_PARAMETER, _MOST_PARAMETERS = 12, 3, 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VectorSwitching(MarkovSwitching):
    """``fitted`` is for the first series, by whose mean the regimes are numbered."""

    def formula(self) -> str:
        return f"{', '.join(_names(self.sample))} together"


class _Model:
    """A point has for each regime its means, a Cholesky factor with a log diagonal, and logits."""

    def __init__(self, values: Floats, regimes: int) -> None:
        self.values, self.regimes, self.width = values, regimes, values.shape[1]
        self._lower = np.tril_indices(self.width)
        self._ends = np.cumsum([self.width, len(self._lower[0])])
        self.size = regimes * int(self._ends[-1] + regimes - 1)

    @property
    def bounds(self) -> Bounds:
        own: list[tuple[float | None, float | None]] = [(None, None)] * self.width
        own += [
            (LEAST_LOG_VARIANCE / 2 if i == j else None, None)
            for i, j in zip(*self._lower, strict=True)
        ]
        return [*own, *[(-LARGEST_LOGIT, LARGEST_LOGIT)] * (self.regimes - 1)] * self.regimes

    def unpack(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, the factors and the transitions."""
        means, entries, logits = np.split(point.reshape(self.regimes, -1), self._ends, axis=1)
        factors, (rows, columns) = np.zeros((self.regimes, self.width, self.width)), self._lower
        factors[:, rows, columns] = np.where(rows == columns, np.exp(entries), entries)
        return means, factors, softmax(np.pad(logits, ((0, 0), (0, 1))), axis=1)

    def pack(self, means: Floats, factors: Floats, transitions: Floats) -> Floats:
        rows, columns = self._lower
        entries = factors[:, rows, columns]
        entries[:, rows == columns] = np.log(entries[:, rows == columns])
        logits = np.log(transitions[:, :-1] / transitions[:, -1:])
        return np.hstack([means, entries, logits]).ravel()

    def start(self, labels: Integers) -> Floats:
        """The estimates if the regimes were known, drawn a little towards those of all rows."""
        member = labels[:, None] == np.arange(self.regimes)
        weights = (member + 1e-2).T
        means = weights @ self.values / weights.sum(axis=1, keepdims=True)
        spreads = [np.atleast_2d(np.cov(self.values.T, aweights=each)) for each in weights]
        factors = np.asarray(np.linalg.cholesky(spreads), np.float64)
        return self.pack(means, factors, member[:-1].T * 1.0 @ member[1:] + 1)

    def filter(self, point: Floats) -> tuple[Floats, ...]:
        """From the chain's steady state. The last entry is the matrix that the filter used."""
        means, factors, transitions = self.unpack(point)
        densities = [
            -(
                solve_triangular(factor, (self.values - mean).T, lower=True, check_finite=False)
                ** 2
            ).sum(axis=0)
            / 2
            - np.log(factor.diagonal() * math.sqrt(2 * math.pi)).sum()
            for mean, factor in zip(means, factors, strict=True)
        ]
        steady = np.linalg.solve((np.eye(self.regimes) - transitions + 1).T, np.ones(self.regimes))
        moves = np.ascontiguousarray(transitions.T[:, :, None])
        by_history = np.repeat(np.array(densities)[:, None], self.regimes, axis=1)
        return *cy_hamilton_filter_log(steady, moves, by_history, 0), moves

    def log_likelihood(self, point: Floats) -> float:
        return float(self.filter(point)[2].sum())


def fit_vector(
    sample: Sample, *, regimes: int = 2, starts: int = 10, seed: int = 0, level: float = 0.95
) -> VectorSwitching:
    """The columns of ``x`` are further series. Each regime has a mean vector and a covariance."""
    require_count("regimes", regimes, 2, _MOST_PARAMETERS)
    require_count("starts", starts, 1, 10_000)
    require_count("seed", seed)
    require_share("level", level)
    if sample.model.lags or sample.model.trend or sample.fixed_names:
        raise InputError(
            "model vector takes the other series as x, and no lags, trend or fixed terms"
        )
    if sample.model.log or sample.model.difference or sample.model.counter:
        raise InputError("model vector would transform only y: transform every series beforehand")
    values = np.column_stack([sample.y, sample.x[:, 1:]])
    size = _Model(values, regimes).size
    if size > _MOST_PARAMETERS:
        raise InputError(f"{size} parameters are too many to search: use fewer series or regimes")
    if values.size < (needed := _ROWS_PER_PARAMETER * size):
        raise TooLittleData(sample.n, -(-needed // values.shape[1]), f"{size} parameters")
    noise_scale(sample.y, sample.x)
    centres, scales = values.mean(axis=0), values.std(axis=0)
    model = _Model((values - centres) / scales, regimes)
    point = _best_point(model, starts, seed)
    filtered, _, densities, _, predicted, joint, moves = model.filter(point)
    smoothed = cy_kim_smoother_log(moves, predicted, joint)[1].T
    means, _, transitions = model.unpack(point)
    log_likelihood = float(densities.sum() - sample.n * np.log(scales).sum())
    return VectorSwitching(
        model="vector",
        sample=sample,
        index=sample.index,
        level=level,
        log_likelihood=log_likelihood,
        parameters=_estimates(model, point, _names(sample), centres, scales, level),
        switching=("means", "covariance"),
        transitions=transitions,
        filtered=filtered.T,
        smoothed=smoothed,
        fitted=smoothed @ means[:, 0] * scales[0] + centres[0],
        episodes=episodes_of(smoothed, sample.index, sample.inputs),
        aic=2 * size - 2 * log_likelihood,
        bic=size * math.log(sample.n) - 2 * log_likelihood,
    )


def _names(sample: Sample) -> tuple[str, ...]:
    return distinct_names([sample.inputs.name, *sample.x_names[1:]])


def _best_point(model: _Model, starts: int, seed: int) -> Floats:
    """The highest maximum at which every regime has rows enough for its covariance."""
    values = model.values
    signs = np.column_stack([values, np.abs(values).sum(axis=1), values[:, :1] * values[:, 1:]])
    guesses = guessed_labels(signs, model.regimes, starts, np.random.default_rng(seed))
    rough = [
        maximise(model.log_likelihood, model.start(g), model.bounds, _ROUGH_STEPS) for g in guesses
    ]
    for leader in sorted(rough, key=lambda each: -each.log_likelihood):
        top = maximise(model.log_likelihood, leader.point, model.bounds)
        means, factors, transitions = model.unpack(top.point)
        has_noise = 2 * np.log(factors.diagonal(axis1=1, axis2=2)).min() > LEAST_LOG_VARIANCE + 1
        if (
            top.is_settled
            and has_noise
            and model.filter(top.point)[0].sum(axis=1).min() > model.width + 2
        ):
            order = np.argsort(means[:, 0])
            return model.pack(means[order], factors[order], transitions[order][:, order])
    raise FitFailed(
        "collapsed regime: one has too few rows or no noise; try fewer regimes or series"
    )


def _estimates(
    model: _Model,
    point: Floats,
    names: tuple[str, ...],
    centres: Floats,
    scales: Floats,
    level: float,
) -> dict[str, Estimate]:
    def named(at: Floats) -> Iterator[tuple[str, float, str]]:
        means, factors, transitions = model.unpack(at)
        covariances = factors @ factors.mT * np.outer(scales, scales)
        for regime, (mean, own) in enumerate(
            zip(means * scales + centres, covariances, strict=True)
        ):
            for i, name in enumerate(names):
                yield f"mean[{regime}].{name}", mean[i], "free"
                yield f"variance[{regime}].{name}", own[i, i], "variance"
            for i, j in combinations(range(len(names)), 2):
                yield f"covariance[{regime}].{names[i]}.{names[j]}", own[i, j], "free"
        for (i, j), chance in np.ndenumerate(transitions[:, :-1]):
            yield f"p[{i}->{j}]", chance, "chance"

    with np.errstate(all="ignore"):
        information = np.nan_to_num(-approx_hess3(point, model.log_likelihood, 1e-3))
    slopes = jacobian(lambda at: np.array([value for _, value, _ in named(at)]), point)
    return {
        name: with_interval(value, error, kind, normal_multiple(level))
        for (name, value, kind), error in zip(
            named(point), standard_errors(slopes, information), strict=True
        )
    }
