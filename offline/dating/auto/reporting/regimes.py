"""Each regime's coefficients in the user's terms, and which of them a break changed."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from offline.core.describe import regimes_with
from offline.core.regression import fixed_effects
from offline.core.results import Regime
from offline.core.sample import Sample
from offline.dating.auto.alternatives.persistence import shocks_at
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.reporting.rows import kinds_of
from offline.dating.auto.segmentation.search import regime_factors
from offline.dating.auto.segmentation.variance import NAMING_SCORE


@dataclass(frozen=True, eq=False)
class Estimates:
    """By regime of the mean, in the problem's columns: ``root @ root.T`` is the covariance."""

    roots: Floats
    is_known: Flags


def estimates_of(found: Explanation) -> Estimates:
    """A slope that was not worth its penalty counts as known to be zero."""
    problem, fit = found.problem, found.fit
    factors = regime_factors(problem, fit.terms, fit.breaks)[:, :-1, :-1]
    pivots = factors.diagonal(axis1=1, axis2=2).copy()
    pivots[:, -1] *= fit.coefficients[:, -1] != 0
    sds = np.sqrt(fit.terms.variance / np.where(pivots > 0, pivots, np.inf))
    roots = np.linalg.inv(np.triu(factors, 1) + np.eye(pivots.shape[1])) * sds[:, None]
    is_known = pivots > 0
    is_known[:, -1] = True
    return Estimates(roots, is_known)


def name_changes(
    found: Explanation, estimates: Estimates, intervals: Integers
) -> list[tuple[str, ...]]:
    """For every break, what changed."""
    names: dict[int, tuple[str, ...]] = dict.fromkeys(found.variance_only, ("variance",))
    if breaks := found.fit.breaks:
        by_kind = _scores(found, estimates, intervals[np.searchsorted(found.breaks, breaks)])
        scores, is_shared = np.array([*by_kind.values()]), np.isin(breaks, found.variance_too)
        bar = np.where(is_shared, NAMING_SCORE, np.minimum(scores.max(axis=0), NAMING_SCORE))
        kinds, is_named = (*by_kind, "variance"), np.vstack([scores >= bar, is_shared])
        for at, flags in zip(breaks, is_named.T.tolist(), strict=True):
            names[at] = tuple(compress(kinds, flags))
    if found.problem.n - found.newest in names:
        names[found.problem.n - found.newest] = ("level",)
    return [names[at] for at in found.breaks]


def _scores(found: Explanation, estimates: Estimates, intervals: Integers) -> dict[str, Floats]:
    """How many standard errors each kind of coefficient moved at each break; -1 if it did not."""
    fit, x, is_known = found.fit, found.problem.rows[:, :-1], estimates.is_known
    kinds, edges = (*kinds_of(found.sample), "trend"), np.array([0, *fit.breaks, len(x)])
    shifts = np.diff(fit.coefficients, axis=0)
    roots = np.concatenate([estimates.roots[:-1], estimates.roots[1:]], axis=2)
    # The level is compared at the break's own time, and at usual values of the other regressors.
    sums, rows = np.add.reduceat(x, edges[:-1]), np.diff(edges)[:, None]
    usual = (sums[:-1] + sums[1:]) / (rows[:-1] + rows[1:])
    # The mean of a persistent regime strays, so lags are held at that of the calmer one.
    is_lag = np.array(kinds) == "dynamics"
    calmer = np.arange(len(shifts)) + (shifts[:, is_lag].sum(axis=1) < 0)
    usual = np.where(is_lag, (sums / rows)[calmer], usual)
    usual = np.where(is_known[:-1], usual, x[edges[:-2]])
    usual = np.where(is_known[1:], usual, x[edges[1:-1]])
    near = np.clip([intervals[:, 0] - 2, edges[1:-1], intervals[:, 1] + 1], 0, len(x) - 1)
    anchors = np.where(np.array(kinds) == "trend", x[near], usual)
    gaps = (anchors * shifts).sum(axis=2)
    errors = np.linalg.norm(np.einsum("bi,bij->bj", anchors[1], roots), axis=1)
    level = np.abs(gaps[1]) / (errors + 1e-300)
    if fit.terms.rho > 0.5:
        level = np.maximum(level, shocks_at(found.problem, fit))
    # Lines that meet within the interval make a kink, whatever gap they leave at the estimate.
    scores = {"level": np.where(gaps[0] * gaps[2] > 0, level, 0.0)}
    moves = np.abs(shifts) / (np.linalg.norm(roots, axis=2) + 1e-300)
    moves[~(is_known[:-1] & is_known[1:] & (shifts != 0))] = -1.0
    for kind, own in zip(kinds[1:], moves.T[1:], strict=True):
        scores[kind] = np.maximum(scores.get(kind, own), own)
    return scores


def _to_users_terms(found: Explanation, sample: Sample) -> tuple[Floats, Integers]:
    """The matrix that restores the user's origins, and each regime's number among the fit's."""
    origins = found.cleaned.origins
    restore = np.eye(len(origins) - 1)[: len(sample.x_names)]
    restore[0] -= origins[:-1]
    return restore, np.searchsorted(found.fit.breaks, [0, *found.breaks], side="right")


def covariances_of(found: Explanation, estimates: Estimates, sample: Sample) -> Floats:
    """Of each regime's changing coefficients."""
    restore, own = _to_users_terms(found, sample)
    roots = restore @ estimates.roots[own]
    return np.asarray(roots @ roots.mT)


def regimes_of(found: Explanation, estimates: Estimates, sample: Sample) -> tuple[Regime, ...]:
    """Regimes that differ only in variance share their coefficients."""
    problem, fit, origins = found.problem, found.fit, found.cleaned.origins
    (restore, own), edges = _to_users_terms(found, sample), np.array([0, *found.breaks, problem.n])
    coefficients = fit.coefficients[own] @ restore.T
    coefficients[:, 0] += origins[-1] - sample.fixed.mean(axis=0) @ found.cleaned.effects
    errors = np.linalg.norm(restore @ estimates.roots[own], axis=2)
    errors[errors == 0] = np.nan
    sds = np.sqrt(np.add.reduceat(fit.residuals**2, edges[:-1]) / np.diff(edges))
    # An exact fit: show its zeros as zeros.
    rounding = 1e-12 * np.abs(problem.response).max()
    is_exact = sds <= rounding
    sds[is_exact] = 0.0
    errors[is_exact] *= 0.0
    coefficients[is_exact & (np.abs(coefficients[:, 0]) <= rounding), 0] = 0.0
    coefficients = np.hstack([coefficients, np.tile(found.cleaned.effects, (len(own), 1))])
    errors = np.hstack([errors, np.tile(_fixed_errors(found, sample), (len(own), 1))])
    return regimes_with(sample, found.task.kept[found.breaks].tolist(), coefficients, errors, sds)


def _fixed_errors(found: Explanation, sample: Sample) -> list[float]:
    if not sample.fixed_names:
        return []
    fit = fixed_effects(found.problem.response, sample.x, sample.fixed, found.fit.breaks)
    long_run_sd = np.sqrt(found.fit.terms.variance) / (1.0 - found.fit.terms.rho)
    return list((np.linalg.norm(fit.root, axis=1) * long_run_sd).tolist())
