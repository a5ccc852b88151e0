"""Zivot and Andrews' (1992) test of a unit root, against a stable series with one break."""

import math

import numpy as np

from detectors.errors import InputError
from offline.stability.problem import Problem
from offline.stability.results import StabilityTest

# statsmodels fits a regression at every date.
_MOST_ROWS = 10_000
_LARGEST_TRIM = 0.333
_NAME, _LOOKS_FOR = "zivot-andrews", "one break and no unit root"


def zivot_andrews(problem: Problem) -> StabilityTest:
    """The level may break, and with a declared trend the slope too. There is always a trend.

    Declared lags are those of the level, so the test has one fewer of the change; else AIC chooses.
    """
    from statsmodels.tsa.stattools import zivot_andrews as statistic_of

    declared = problem.sample
    if declared.inputs.x_names or declared.fixed_names:
        raise InputError(f"{_NAME} tests one series, and takes no regressors or seasonal terms")
    if declared.n > _MOST_ROWS:
        raise InputError(f"{_NAME} takes at most {_MOST_ROWS:,} rows, not {declared.n:,}")
    sample, lags = declared.remodel(lags=0), declared.model.lags
    trim = min(problem.first / declared.n, _LARGEST_TRIM)
    # The first date that is tried must leave rows before it once the lags have taken theirs.
    room = int(sample.n * trim) - 2
    most = lags - 1 if lags else min(int(12 * (sample.n / 100) ** 0.25), room)
    if not 0 <= most <= room:
        raise InputError(f"{_NAME} needs more rows, fewer lags or a larger trim")
    if not problem.residuals.any():
        return StabilityTest(_NAME, math.nan, math.nan, _LOOKS_FOR)
    values = (sample.y - sample.y.mean()) / sample.y.std()
    terms, choice = "ct" if sample.model.trend else "c", None if lags else "AIC"
    try:
        with np.errstate(all="ignore"):
            statistic, p_value, _, _, last = statistic_of(values, trim, most, terms, choice)
    except (ValueError, np.linalg.LinAlgError):
        # A series without noise leaves its regressions singular.
        return StabilityTest(_NAME, math.nan, math.nan, _LOOKS_FOR)
    position = problem.inner(int(np.searchsorted(declared.index, sample.index[last + 1])))
    return StabilityTest(_NAME, float(statistic), float(p_value), _LOOKS_FOR, position)
