"""Chow's (1960) tests for a break at a known date."""

import math

from scipy.special import fdtrc

from detectors.errors import InputError
from offline.core.regression import fit_segments, least_squares
from offline.stability.problem import Problem
from offline.stability.results import StabilityTest


def chow(problem: Problem) -> StabilityTest:
    """Do the coefficients differ on the two sides? Divided by their number."""
    sample = problem.sample
    at = _position(problem, "chow", sample.x.shape[1], sample.x.shape[1])
    fit = fit_segments(sample.y, sample.x, sample.fixed, [at])
    rank = fit.fixed.rank + sum(side.rank for side in fit.fits)
    figures = _f_test(problem, fit.rss, sample.n - rank)
    return StabilityTest("chow", *figures, "a break at the given date", at)


def chow_forecast(problem: Problem) -> StabilityTest:
    """Does the fit to the earlier rows forecast the later ones, however few they are?"""
    sample = problem.sample
    at = _position(problem, "chow-forecast", problem.stable.rank + 1, 1)
    fit = least_squares(sample.y[:at], sample.design[:at])
    figures = _f_test(problem, fit.rss, at - fit.rank)
    return StabilityTest("chow-forecast", *figures, "failed forecasts from the given date", at)


def _position(problem: Problem, name: str, before: int, after: int) -> int:
    sample = problem.sample
    if problem.at is None:
        raise InputError(f"{name} needs at: the time of the first row of the new regime")
    if not before <= problem.at <= sample.n - after:
        raise InputError(
            f"{name} needs {before} rows before the date and {after} from it on, but has "
            f"{problem.at} and {sample.n - problem.at}: choose a date from {sample.label(before)} "
            f"to {sample.label(sample.n - after)}"
        )
    return problem.at


def _f_test(problem: Problem, rss: float, freedom: int) -> tuple[float, float]:
    gain = problem.stable.rss - rss
    restrictions = problem.sample.n - problem.stable.rank - freedom
    if restrictions < 1 or freedom < 1:
        return math.nan, math.nan
    if gain <= problem.floor:
        return 0.0, 1.0
    statistic = gain / restrictions / (max(rss, problem.floor) / freedom)
    return statistic, float(fdtrc(restrictions, freedom, statistic))
