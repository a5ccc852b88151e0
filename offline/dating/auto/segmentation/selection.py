"""Choose the breaks and the noise together, by penalised likelihood.

Persistent noise and many small breaks explain the same data. The search is therefore started from
both explanations, and each is refined until it settles; the lower criterion wins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.autoregression import lag_one_slope
from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import autoregressive_variance, remaining_memory
from detectors.numerics.medians import ranked
from offline.dating.auto.preparation.runs import ANOTHER_ORDER, MANY
from offline.dating.auto.segmentation.kernels import smooth_past
from offline.dating.auto.segmentation.search import (
    EXACT_ROWS,
    Problem,
    Terms,
    optimal_breaks,
    regime_factors,
)

_ROUNDS, _MANY_BREAKS = 4, 20
_NEGLIGIBLE, _DECISIVE = 0.04, 100.0
# Penalties are in units of -2 log-likelihood: a constant, plus a multiple of log(rows). They are
# set so that about 2% of Gaussian series of any length get a break.
_BREAK_PENALTY, _BREAK_PENALTY_PER_LOG, _SLOPE_PENALTY = 4.5, 1.5, 2.0
# Breaks can mimic persistence, so they must beat a persistent rival by a wider margin.
_PERSISTENCE_MARGIN, _LARGEST_INFLATION = 3.0, 20.0
# The forecast of a drifting level takes this share of each error, and fades by its square.
_DRIFT_GAIN = 0.3


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Regimes fitted by generalised least squares. ``terms`` holds the noise that they leave.

    ``coefficients`` has a row for each regime, and a slope of exactly 0 where none is worth its
    penalty. ``innovations`` are unweighted.
    """

    breaks: tuple[int, ...]
    terms: Terms
    coefficients: Floats
    residuals: Floats
    innovations: Floats
    criterion: float


def terms_for(problem: Problem, rho: float, variance: float) -> Terms:
    """The penalties. A date is picked from many, so it costs more than a coefficient does."""
    log_n, regressors = math.log(problem.n), problem.rows.shape[1] - 3
    fresh_start = -math.log1p(-rho * rho)
    break_penalty = (_BREAK_PENALTY_PER_LOG + regressors) * log_n + _BREAK_PENALTY + fresh_start
    return Terms(rho, max(variance, problem.floor), break_penalty, log_n + _SLOPE_PENALTY)


def regress(problem: Problem, terms: Terms, breaks: Sequence[int]) -> tuple[Floats, Floats]:
    """Each regime's coefficients, and the residuals."""
    return _solve(problem, terms, breaks, regime_factors(problem, terms, breaks))


def _solve(
    problem: Problem, terms: Terms, breaks: Sequence[int], factors: Floats
) -> tuple[Floats, Floats]:
    k = problem.rows.shape[1] - 1
    targets = factors[:, :k, k].copy()
    saved = factors[:, k - 1, k - 1] * targets[:, -1] ** 2
    targets[saved <= terms.slope_penalty * terms.variance, -1] = 0.0
    triangles = np.triu(factors[:, :k, :k], 1) + np.eye(k)
    coefficients = np.linalg.solve(triangles, targets[:, :, None])[:, :, 0].astype(np.float64)
    lengths, residuals = np.diff([0, *breaks, problem.n]), problem.response.copy()
    for column, own in zip(problem.rows.T, coefficients.T, strict=False):
        residuals -= column * own.repeat(lengths)
    return coefficients, residuals


def assess(problem: Problem, terms: Terms, breaks: Sequence[int]) -> Segmentation:
    """Fit the regimes under ``terms``, and learn the noise again from what they leave."""
    n, starts = problem.n, np.array([0, *breaks])
    factors = regime_factors(problem, terms, breaks)
    coefficients, residuals = _solve(problem, terms, breaks, factors)
    past = np.roll(residuals, 1)
    past[starts] = 0.0
    root = lag_one_slope(past, residuals, problem.weights, n * problem.floor)
    rho = float(np.clip(root, 0, 1 - 1 / n))
    innovations = residuals - rho * past
    innovations[starts] *= math.sqrt(1.0 - rho * rho)
    slopes = int(np.count_nonzero(coefficients[:, -1]))
    spent = coefficients[:, :-1].size + slopes + len(breaks)
    correction = n / max(n - spent - 1, 0.5)
    unpredictable, long_run = remaining_memory(
        innovations * np.sqrt(problem.weights), problem.floor
    )
    terms = terms_for(problem, rho, long_run * correction / problem.noisy_share)
    penalty = len(breaks) * terms.break_penalty + _slope_penalties(
        coefficients[:, -1], factors[:, -2, -2], terms
    )
    criterion = n * problem.noisy_share * math.log(unpredictable) + penalty * correction
    return Segmentation(tuple(breaks), terms, coefficients, residuals, innovations, criterion)


def _slope_penalties(slopes: Floats, precisions: Floats, terms: Terms) -> float:
    """A slope that could go on from the last regime's costs only the fit that this would lose."""
    costs = terms.slope_penalty * (slopes != 0)
    after = np.flatnonzero((slopes[:-1] != 0) & (slopes[1:] != 0)) + 1
    variances = terms.variance * (1 / precisions[after - 1] + 1 / precisions[after])
    costs[after] = np.minimum(costs[after], (slopes[after] - slopes[after - 1]) ** 2 / variances)
    return float(costs.sum())


def settle(problem: Problem, terms: Terms, breaks: Sequence[int]) -> Segmentation:
    """Like ``assess``, where ``terms`` may be far from the noise that these breaks leave."""
    fit = assess(problem, terms, breaks)
    return fit if _are_alike(fit.terms, terms) else assess(problem, fit.terms, breaks)


def select(problem: Problem) -> tuple[Segmentation, Segmentation]:
    """The best segmentation, and the one without a break."""
    squares = (np.diff(problem.response) - problem.drift) ** 2 * problem.weights[1:]
    # One huge step would pass for noise, in which every lesser break is lost.
    usual = ranked(squares, -min(MANY // 2, len(squares)))
    roughness = float(np.minimum(squares, ANOTHER_ORDER**2 * usual).mean() / 2)
    independent = terms_for(problem, 0.0, roughness / problem.noisy_share + problem.floor)
    stable = settle(problem, independent, ())
    tried = {stable.breaks: stable}
    # Across a huge step the weights change too, which can hide the persistence that it leaves.
    if stable.terms.rho > _NEGLIGIBLE or stable.terms.variance > 2 * independent.variance:
        if problem.n > EXACT_ROWS:
            # Among many steps, a lightly penalised slope would stand in for some of the small ones.
            _descend(problem, replace(independent, slope_penalty=independent.break_penalty), tried)
        if max(map(len, tried)) < _MANY_BREAKS:
            _descend(problem, independent, tried)
    leader = min(tried.values(), key=lambda fit: fit.criterion)
    if leader.terms.rho > _NEGLIGIBLE or leader.criterion > stable.criterion - _DECISIVE:
        _descend(problem, stable.terms, tried)
    margin = _PERSISTENCE_MARGIN * _log_memory(problem, stable)
    scores = {fit: fit.criterion + margin * math.sqrt(len(fit.breaks)) for fit in tried.values()}
    best = min(scores, key=scores.__getitem__)
    if best.breaks:
        drifting = _drift_criterion(problem, stable, is_slow=len(best.breaks) > 2)
        scores[stable] = min(scores[stable], drifting)
    return min(scores, key=scores.__getitem__), stable


def _drift_criterion(problem: Problem, fit: Segmentation, *, is_slow: bool) -> float:
    """With a level that drifts under the noise, which no short autoregression follows.

    A drift slow enough to mimic any one step is tried only as the rival of several.
    """
    variances, forecasts = [], np.empty(problem.n)
    for gain in _DRIFT_GAIN ** np.arange(1, 2 + 2 * is_slow):
        smooth_past(fit.residuals, gain, 1 - gain * (1 + _DRIFT_GAIN), forecasts)
        variances.append(np.mean((fit.residuals - forecasts) ** 2 * problem.weights))
    penalty = np.count_nonzero(fit.coefficients[:, -1]) * fit.terms.slope_penalty
    return float(
        problem.n * problem.noisy_share * math.log(min(variances) + problem.floor) + penalty
    )


def _descend(problem: Problem, terms: Terms, tried: dict[tuple[int, ...], Segmentation]) -> None:
    """Search, and learn the noise again, until nothing moves. Each fit is added to ``tried``."""
    for _ in range(_ROUNDS):
        breaks = tuple(optimal_breaks(problem, terms))
        if breaks in tried:
            return
        tried[breaks] = settle(problem, terms, breaks)
        terms, assumed = tried[breaks].terms, terms
        if _are_alike(terms, assumed):
            return


def _are_alike(one: Terms, other: Terms) -> bool:
    penalties = [
        autoregressive_variance(each.break_penalty * each.variance, each.rho)
        for each in (one, other)
    ]
    return abs(one.rho - other.rho) < _NEGLIGIBLE and math.isclose(*penalties, rel_tol=_NEGLIGIBLE)


def _log_memory(problem: Problem, stable: Segmentation) -> float:
    """The log of the rows that are worth one independent row, if the series has no break."""
    long_run = autoregressive_variance(stable.terms.variance, stable.terms.rho)
    variance = np.mean(stable.residuals**2 * problem.weights) / problem.noisy_share + problem.floor
    return math.log(min(max(long_run / variance, 1.0), _LARGEST_INFLATION))
