"""Refuses a fit that is not one of regimes, and says when a fit should not be believed."""

import math

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.autocorrelation import is_autocorrelated
from offline.core.regression import least_squares
from offline.core.sample import Sample
from offline.regimes.markov.likelihood import SwitchingModel
from offline.regimes.markov.problem import Problem
from offline.regimes.markov.search import collapsed_regimes
from offline.regimes.numerics import Optimum
from offline.regimes.results import FitFailed

# Dickey and Fuller's 5% value for a regression with an intercept.
_UNIT_ROOT_T = -2.86
_OUTLYING = 5.5
_WANDERS = "The series may be a random walk, which has no mean to return to: fit its changes."


def require_regimes(sample: Sample, problem: Problem, best: Optimum, smoothed: Floats) -> None:
    """Raise ``FitFailed`` unless the search ended at regimes that each have rows and noise."""
    model = problem.model
    if collapsed_regimes(model, best.point) and smoothed.sum(axis=0).min() >= _fewest_rows(model):
        raise FitFailed(
            "collapsed regime: one fits its rows exactly, as on repeated values, so the "
            "likelihood has no maximum; let fewer parts switch, or date the breaks instead"
        )
    if cause := _failure(sample, problem, best, smoothed):
        raise FitFailed(f"{cause}. {_WANDERS}" if _may_wander(model) else cause)


def _fewest_rows(model: SwitchingModel) -> float:
    return float(model.switches.sum()) + 1.5


def _failure(sample: Sample, problem: Problem, best: Optimum, smoothed: Floats) -> str | None:
    sizes = smoothed.sum(axis=0)
    if sizes.min() < _fewest_rows(problem.model):
        rows = problem.index[smoothed[:, sizes.argmin()] > 0.5].tolist()
        if not rows:
            return f"empty regime: the data do not support {len(sizes)} regimes"
        places = ", ".join(f"{sample.inputs.labels[row]} (index {row})" for row in rows)
        return (
            f"outlier: one regime holds only {places}; make such rows missing, or model them "
            "as a pulse intervention"
        )
    if not (best.is_settled and np.isfinite(sizes).all()):
        return "no convergence: try more starts, fewer regimes or fewer lags"
    return None


def diagnostic_notes(problem: Problem, best: Optimum, smoothed: Floats) -> list[str]:
    """Notes on what else could explain the fit."""
    model, notes = problem.model, []
    residuals = _residuals(model, best.point, smoothed)
    if is_autocorrelated(residuals, model.lags):
        notes.append("The residuals are autocorrelated, which can pass for regimes: add lags.")
    if _one_regime_bic(model) <= model.size * math.log(len(residuals)) - 2 * best.log_likelihood:
        notes.append("BIC prefers one regime: the evidence for these regimes is weak.")
    if notes and _may_wander(model):
        notes.append(_WANDERS)
    worst = int(np.abs(residuals).argmax())
    if abs(residuals[worst]) > _OUTLYING:
        notes.append(
            f"Index {problem.index[worst]} lies {abs(residuals[worst]):.0f} sd from its regime, "
            "and distorts the fit: consider making it missing."
        )
    return notes


def _lagged(values: Floats, lags: int) -> list[Floats]:
    return [values[lags - lag : len(values) - lag] for lag in range(1, lags + 1)]


def _residuals(model: SwitchingModel, point: Floats, smoothed: Floats) -> Floats:
    """Each row's standardised error in its most probable regime."""
    k, lags = model.variance_term, model.lags
    terms = model.unpack(point).terms[np.pad(smoothed.argmax(axis=1), (lags, 0), mode="edge")]
    deviations = model.y - (model.x * terms[:, :k]).sum(axis=1)
    errors = deviations[lags:].copy()
    for weights, past in zip(terms[lags:, k + 1 :].T, _lagged(deviations, lags), strict=True):
        errors -= weights * past
    return np.asarray(errors * np.exp(-terms[lags:, k] / 2))


def _one_regime_bic(model: SwitchingModel) -> float:
    deviations = least_squares(model.y, model.x).residuals
    design = np.column_stack([model.x[model.lags :], *_lagged(deviations, model.lags)])
    rows, rss = len(design), least_squares(model.y[model.lags :], design).rss
    fit = rows * (math.log(2 * math.pi * max(rss / rows, 1e-300)) + 1)
    return float(fit + (design.shape[1] + 1) * math.log(rows))


def _may_wander(model: SwitchingModel) -> bool:
    deviations = least_squares(model.y, model.x).residuals
    design = np.column_stack([np.ones(len(deviations) - 1), deviations[:-1]])
    fit = least_squares(np.diff(deviations), design)
    error = np.linalg.norm(fit.root[1]) * math.sqrt(fit.variance)
    return bool(fit.coefficients[1] > _UNIT_ROOT_T * error)
