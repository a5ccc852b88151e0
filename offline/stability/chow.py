"""Tests for breaks at known dates: Chow's (1960), their robust forms, and one of the variance."""

import math

import numpy as np
from scipy.special import chdtrc, fdtrc

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.covariance import slow_cosines
from offline.core.regression import fit_segments, least_squares, segments
from offline.dating.joint.kurtosis import hybrid_psi, levelled
from offline.stability.problem import Problem
from offline.stability.results import StabilityTest

# Lazarus, Lewis, Stock and Watson's (2018) number of cosines is this times rows to the 2/3.
_COSINES, _MOST_COSINES = 0.4, 60


def chow(problem: Problem) -> StabilityTest:
    """Do the coefficients differ between the regimes? Divided by their number."""
    sample = problem.sample
    dates = _positions(problem, "chow", sample.x.shape[1], sample.x.shape[1])
    fit = fit_segments(sample.y, sample.x, sample.fixed, dates)
    rank = fit.fixed.rank + sum(side.rank for side in fit.fits)
    figures = _f_test(problem, fit.rss, sample.n - rank)
    return StabilityTest("chow", *figures, _breaks_at(dates), dates[0])


def chow_forecast(problem: Problem) -> StabilityTest:
    """Does the fit to the rows before the first date forecast the later ones, however few?"""
    sample = problem.sample
    at = _positions(problem, "chow-forecast", problem.stable.rank + 1, 1)[0]
    fit = least_squares(sample.y[:at], sample.design[:at])
    figures = _f_test(problem, fit.rss, at - fit.rank)
    return StabilityTest("chow-forecast", *figures, "failed forecasts from the given date", at)


def chow_hc(problem: Problem) -> StabilityTest:
    """The Wald form with MacKinnon and White's (1985) HC3 covariance."""
    dates, added, residuals = _with_breaks(problem, "chow-hc")
    leverages = (added**2).sum(axis=1) + (problem.stable.basis**2).sum(axis=1)
    scores = added * (residuals / np.maximum(1 - leverages, 1e-8))[:, None]
    freedom = problem.sample.n - problem.stable.rank - added.shape[1]
    figures = _wald(problem, added, scores.T @ scores, freedom)
    return StabilityTest("chow-hc", *figures, f"{_breaks_at(dates)}, any variance", dates[0])


def chow_hac(problem: Problem) -> StabilityTest:
    """The Wald form with a covariance from a few slow cosines, which gives it Hotelling's law.

    A kernel's estimate is taken as exact, and so rejects too often in persistent noise. The fit
    takes some of each cosine: scale and freedom allow for that, as in Bell and McCaffrey (2002).
    """
    dates, added, residuals = _with_breaks(problem, "chow-hac")
    (n, tested), basis = added.shape, np.hstack([problem.stable.basis, added])
    count = max(min(round(_COSINES * n ** (2 / 3)), _MOST_COSINES), 2 * tested + len(dates))
    cosines = slow_cosines(n, count)
    sums, freedoms = np.zeros((tested, cosines.shape[1])), []
    for i, column in enumerate(added.T):
        weights = cosines * column[:, None]
        weights -= basis @ (basis.T @ weights)
        gram = weights.T @ weights
        sums[i] = residuals @ weights / math.sqrt(np.trace(gram))
        freedoms.append(np.trace(gram) ** 2 / np.sum(gram**2))
    frequencies = max(float(np.mean(freedoms or [0])), tested)
    freedom = frequencies - tested + 1
    figures = _wald(problem, added, sums @ sums.T * frequencies / freedom, freedom)
    looks_for = f"{_breaks_at(dates)}, autocorrelated errors"
    return StabilityTest("chow-hac", *figures, looks_for, dates[0])


def chow_variance(problem: Problem) -> StabilityTest:
    """Perron and Zhou's (2008) likelihood ratio for the variance, corrected for its kurtosis."""
    dates, null = _positions(problem, "chow-variance", 2, 2), problem.residuals
    costs = [
        (rows.stop - rows.start) * math.log(np.mean(null[rows] ** 2) + problem.floor)
        for rows in (slice(0, len(null)), *segments(dates, len(null)))
    ]
    statistic = max(2 * (costs[0] - sum(costs[1:])) / hybrid_psi(null, levelled(null, dates)), 0.0)
    looks_for = _breaks_at(dates).replace(" at ", " in variance at ")
    p_value = float(chdtrc(len(dates), statistic))
    return StabilityTest("chow-variance", statistic, p_value, looks_for, dates[0])


def _breaks_at(dates: tuple[int, ...]) -> str:
    return "a break at the given date" if len(dates) == 1 else "breaks at the given dates"


def _positions(problem: Problem, name: str, before: int, after: int) -> tuple[int, ...]:
    sample, dates = problem.sample, problem.dates
    if not dates:
        raise InputError(f"{name} needs at: the time of the first row of the new regime")
    for at in dates:
        if not before <= at <= sample.n - after:
            raise InputError(
                f"{name} needs {before} rows before the date and {after} from it on, but has "
                f"{at} and {sample.n - at}: choose a date from {sample.label(before)} "
                f"to {sample.label(sample.n - after)}"
            )
    if (np.diff(dates) < after).any():
        raise InputError(f"{name} needs at least {after} rows from each date to the next")
    return dates


def _with_breaks(problem: Problem, name: str) -> tuple[tuple[int, ...], Floats, Floats]:
    """The dates, an orthonormal basis of what breaks there add to the model, and the residuals."""
    sample, whole = problem.sample, problem.stable.basis
    dates = _positions(problem, name, sample.x.shape[1] + 1, sample.x.shape[1] + 1)
    rows = np.arange(sample.n)[:, None]
    columns = np.hstack([problem.changing * (rows >= at) for at in dates])
    # The columns have a length of at most 1, so what is left below this is rounding.
    left, lengths, _ = np.linalg.svd(columns - whole @ (whole.T @ columns), full_matrices=False)
    added = left[:, lengths > 1e-9]
    return dates, added, problem.residuals - added @ (added.T @ problem.residuals)


def _wald(
    problem: Problem, added: Floats, covariance: Floats, freedom: float
) -> tuple[float, float]:
    tested, shifts = added.shape[1], added.T @ problem.residuals
    if tested < 1 or freedom < 1:
        return math.nan, math.nan
    floor = np.eye(tested) * (problem.floor + 1e-14 * np.trace(covariance))
    statistic = float(shifts @ np.linalg.solve(covariance + floor, shifts)) / tested
    return statistic, float(fdtrc(tested, freedom, statistic))


def _f_test(problem: Problem, rss: float, freedom: int) -> tuple[float, float]:
    gain = problem.stable.rss - rss
    restrictions = problem.sample.n - problem.stable.rank - freedom
    if restrictions < 1 or freedom < 1:
        return math.nan, math.nan
    if gain <= problem.floor:
        return 0.0, 1.0
    statistic = gain / restrictions / (max(rss, problem.floor) / freedom)
    return statistic, float(fdtrc(restrictions, freedom, statistic))
