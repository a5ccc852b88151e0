"""Each regime's coefficients in the user's terms, and which of them a break changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Flags, Floats
from offline.core.describe import describe_regime
from offline.core.regression import fixed_effects, segments
from offline.core.results import Regime
from offline.core.sample import Sample
from offline.dating.auto.alternatives.persistence import shocks_at
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.reporting.rows import kinds_of
from offline.dating.auto.segmentation.search import regime_factors
from offline.dating.auto.segmentation.variance import NAMING_SCORE


@dataclass(frozen=True, eq=False)
class Estimate:
    """A regime of the mean, in the problem's columns. ``root @ root.T`` is the covariance."""

    rows: slice
    coefficients: Floats
    root: Floats
    is_known: Flags


def estimates_of(found: Explanation) -> list[Estimate]:
    """A slope that was not worth its penalty counts as known to be zero."""
    problem, fit = found.problem, found.fit
    factors = regime_factors(problem, fit.terms, fit.breaks)[:, :-1, :-1]
    pivots = factors.diagonal(axis1=1, axis2=2).copy()
    pivots[:, -1] *= fit.coefficients[:, -1] != 0
    sds = np.sqrt(fit.terms.variance / np.where(pivots > 0, pivots, np.inf))
    roots = np.linalg.inv(np.triu(factors, 1) + np.eye(pivots.shape[1])) * sds[:, None]
    is_known = pivots > 0
    is_known[:, -1] = True
    return [*map(Estimate, segments(fit.breaks, problem.n), fit.coefficients, roots, is_known)]


def name_changes(
    found: Explanation,
    estimates: Sequence[Estimate],
    intervals: dict[int, tuple[int, int]],
) -> list[tuple[str, ...]]:
    """For every break, what changed."""
    kinds = (*kinds_of(found.sample), "trend")
    names: dict[int, tuple[str, ...]] = dict.fromkeys(found.variance_only, ("variance",))
    shocks = shocks_at(found.problem, found.fit)
    for at, old, new, shock in zip(
        found.fit.breaks, estimates, estimates[1:], shocks, strict=False
    ):
        scores = _scores(found, old, new, kinds, intervals[at], shock)
        bar = NAMING_SCORE if at in found.variance_too else min(max(scores.values()), NAMING_SCORE)
        names[at] = tuple(kind for kind, score in scores.items() if score >= bar)
        names[at] += ("variance",) * (at in found.variance_too)
    if found.problem.n - found.newest in names:
        names[found.problem.n - found.newest] = ("level",)
    return [names[at] for at in found.breaks]


def _scores(
    found: Explanation,
    old: Estimate,
    new: Estimate,
    kinds: Sequence[str],
    interval: tuple[int, int],
    shock: float,
) -> dict[str, float]:
    """How many standard errors each kind of coefficient moved."""
    shift, root = new.coefficients - old.coefficients, np.hstack([old.root, new.root])
    x, is_time = found.problem.rows[:, :-1], np.array(kinds) == "trend"
    # The level is compared at the break's own time, and at usual values of the other regressors.
    usual = x[old.rows.start : new.rows.stop].mean(axis=0)
    # The mean of a persistent regime strays, so lags are held at that of the calmer one.
    is_lag = np.array(kinds) == "dynamics"
    calmer = min(old, new, key=lambda side: side.coefficients[is_lag].sum())
    usual[is_lag] = x[calmer.rows][:, is_lag].mean(axis=0)
    for side in (old, new):
        usual = np.where(side.is_known, usual, x[side.rows.start])
    near = [max(interval[0] - 2, 0), new.rows.start, min(interval[1] + 1, len(x) - 1)]
    anchors = np.where(is_time, x[near], usual)
    gaps = anchors @ shift
    level = abs(gaps[1]) / (np.linalg.norm(anchors[1] @ root) + 1e-300)
    if found.fit.terms.rho > 0.5:
        level = max(level, shock)
    # Lines that meet within the interval make a kink, whatever gap they leave at the estimate.
    scores = {"level": float(level) if gaps[0] * gaps[2] > 0 else 0.0}
    moves = np.abs(shift) / (np.linalg.norm(root, axis=1) + 1e-300)
    for column in np.flatnonzero(old.is_known & new.is_known & (shift != 0)).tolist():
        if column:
            scores[kinds[column]] = max(scores.get(kinds[column], 0.0), float(moves[column]))
    return scores


def regimes_of(
    found: Explanation, estimates: Sequence[Estimate], sample: Sample
) -> tuple[Regime, ...]:
    """Regimes that differ only in variance share their coefficients."""
    problem, fit, origins = found.problem, found.fit, found.cleaned.origins
    restore = np.eye(len(origins) - 1)[: len(sample.x_names)]
    restore[0] -= origins[:-1]
    edges = np.array([0, *found.breaks, problem.n])
    own = np.searchsorted(fit.breaks, edges[:-1], side="right")
    coefficients = fit.coefficients[own] @ restore.T
    coefficients[:, 0] += origins[-1] - sample.fixed.mean(axis=0) @ found.cleaned.effects
    errors = np.linalg.norm(restore @ np.array([each.root for each in estimates])[own], axis=2)
    errors[errors == 0] = np.nan
    sds = np.sqrt(np.add.reduceat(fit.residuals**2, edges[:-1]) / np.diff(edges))
    # An exact fit: show its zeros as zeros.
    rounding = 1e-12 * np.abs(problem.response).max()
    is_exact = sds <= rounding
    sds[is_exact] = 0.0
    errors[is_exact] *= 0.0
    coefficients[is_exact & (np.abs(coefficients[:, 0]) <= rounding), 0] = 0.0
    effects, fixed_errors = found.cleaned.effects.tolist(), _fixed_errors(found, sample)
    parts = (
        segments(found.task.kept[found.breaks].tolist(), sample.n),
        coefficients.tolist(),
        errors.tolist(),
        sds.tolist(),
    )
    return tuple(
        describe_regime(sample, rows, values + effects, own_errors + fixed_errors, sd)
        for rows, values, own_errors, sd in zip(*parts, strict=True)
    )


def _fixed_errors(found: Explanation, sample: Sample) -> list[float]:
    if not sample.fixed_names:
        return []
    fit = fixed_effects(found.problem.response, sample.x, sample.fixed, found.fit.breaks)
    long_run_sd = np.sqrt(found.fit.terms.variance) / (1.0 - found.fit.terms.rho)
    return list((np.linalg.norm(fit.root, axis=1) * long_run_sd).tolist())
