"""The Gaussian log-likelihood of one break at each date, with the parameters fitted afresh.

Every value is a whole log-likelihood, constants included, so the three kinds of change can be
compared with each other and with ``stable_log_likelihood``.
"""

import math

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.givens import rotate_in, solve
from offline.core.regression import rounding_floor

# Differences of running sums cannot resolve a variance below this share of the whole series'.
_RESOLUTION = 1e-11
_HIGHEST_FLOOR = 0.5
_MAX_REWEIGHTINGS = 20
_CONVERGED = 1e-6


def split_log_likelihood(y: Floats, x: Floats, change: str, min_segment: int) -> Floats:
    """The log-likelihood by first row of the new regime; -inf where a regime would be too short.

    ``change`` is ``variance``, ``coefficients`` or ``both``. With ``both``, a regime also needs
    two rows more than ``x`` has columns, since fewer are fitted too well to have a variance.

    >>> y = np.array([0.1, -0.2, 0.0, 0.2, 5.0, -7.0, 4.0, -3.0])
    >>> int(split_log_likelihood(y, np.ones((8, 1)), "variance", 2).argmax())
    4
    """
    y, x, floor = _prepared(y, x)
    min_segment = max(min_segment, 1)
    if change == "variance":
        return _variance_profile(y, x, min_segment, floor)
    if change not in ("coefficients", "both"):
        raise InputError(f"change must be variance, coefficients or both, not {change!r}")
    if change == "both":
        min_segment = max(min_segment, x.shape[1] + 2)
    before, after = running_rss(y, x, False), running_rss(y, x, True)
    return _by_split(before, after, change == "coefficients", min_segment, floor)


def stable_log_likelihood(y: Floats, x: Floats) -> float:
    """The log-likelihood with no break, on the scale of ``split_log_likelihood``."""
    y, x, floor = _prepared(y, x)
    return gaussian_log_likelihood(running_rss(y, x, False)[-1], len(y), floor)


def _prepared(y: Floats, x: Floats) -> tuple[Floats, Floats, float]:
    y, x = np.array(y, np.float64), np.array(x, np.float64, order="C")
    floor = variance_floor(y)
    if x.size and (x[:, 0] == 1.0).all():
        # Beside an intercept an offset changes nothing, except that it costs digits.
        y -= y[0]
        x[:, 1:] -= x[0, 1:]
    return y, x, floor


@kernel
def gaussian_log_likelihood(rss: float, rows: int, floor: float) -> float:
    """The log-likelihood of ``rows`` residuals at the best variance that is at least ``floor``."""
    variance = max(rss / rows, floor)
    return -0.5 * (rows * math.log(2.0 * math.pi * variance) + rss / variance)


@kernel
def variance_floor(y: Floats) -> float:
    """The least variance that a regime may be given, so that a constant one has finite likelihood.

    Repeated values suggest a grid (counts, rounded readings), where a run of equal values says
    only that the noise was within a step. Otherwise the limit is floating-point rounding.
    """
    size, spread, step, repeats = 1e-130, 0.0, math.inf, False
    for t in range(1, len(y)):
        size = max(size, abs(y[t]))
        spread = max(spread, abs(y[t] - y[0]))
        if y[t] == y[t - 1]:
            repeats = True
        else:
            step = min(step, abs(y[t] - y[t - 1]))
    rounding = max(1e-15 * size, 1e-11 * spread) ** 2
    if repeats and step < math.inf:
        return max(rounding, step * step / 12.0)
    return rounding


def scale_and_floor(y: Floats, stable_rss: float) -> tuple[float, float]:
    """The sd of the fit without a break, and the least variance as a share of its square.

    The grid's variance is no floor if the stable fit is already under it, as when a lag explains
    all of a clean step but one row: every model would then look alike.
    """
    variance = stable_rss / len(y)
    floor = variance_floor(np.array(y, np.float64))
    if stable_rss <= rounding_floor(y):
        return math.sqrt(floor), 1.0
    return math.sqrt(variance), min(max(floor / variance, _RESOLUTION), _HIGHEST_FLOOR)


@kernel
def running_rss(y: Floats, x: Floats, backward: bool) -> Floats:
    """At each split 0 to n, the RSS of the rows before it, or with ``backward`` from it on."""
    n, k = x.shape
    factor, row, rss = np.zeros((k + 1, k + 1)), np.zeros(k + 1), np.zeros(n + 1)
    for step in range(n):
        t = n - 1 - step if backward else step
        for j in range(k):
            row[j] = x[t, j]
        row[k] = y[t]
        rotate_in(factor, row, k, 1.0)
        rss[t if backward else t + 1] = factor[k, k]
    return rss


@kernel
def weighted_residuals(y: Floats, x: Floats, weights: Floats) -> Floats:
    """The residuals, in the units of ``y``, of weighted least squares."""
    n, k = x.shape
    factor, row, residuals = np.zeros((k + 1, k + 1)), np.zeros(k + 1), np.zeros(n)
    for t in range(n):
        for j in range(k):
            row[j] = x[t, j]
        row[k] = y[t]
        rotate_in(factor, row, k, weights[t])
    solve(factor, k, row)
    for t in range(n):
        residuals[t] = y[t]
        for j in range(k):
            residuals[t] -= x[t, j] * row[j]
    return residuals


@kernel
def _by_split(
    before: Floats, after: Floats, one_variance: bool, min_segment: int, floor: float
) -> Floats:
    n = len(before) - 1
    curve = np.zeros(n)
    for split in range(n):
        if split < min_segment or split > n - min_segment:
            curve[split] = -math.inf
        elif one_variance:
            curve[split] = gaussian_log_likelihood(before[split] + after[split], n, floor)
        else:
            curve[split] = gaussian_log_likelihood(before[split], split, floor)
            curve[split] += gaussian_log_likelihood(after[split], n - split, floor)
    return curve


def _variance_profile(y: Floats, x: Floats, min_segment: int, floor: float) -> Floats:
    """Alternate between the best date and the coefficients weighted for it.

    Unweighted coefficients carry the noisy regime's error into the quiet one, which then looks
    like a change of level. The result is exact at its peak and a close lower bound elsewhere.
    """
    n = len(y)
    weights, best = np.ones(n), np.full(n, -np.inf)
    if n < 2 * min_segment:
        return best
    before, after = np.zeros(n + 1), np.zeros(n + 1)
    for _ in range(_MAX_REWEIGHTINGS):
        squares = weighted_residuals(y, x, weights) ** 2
        before[1:], after[:-1] = np.cumsum(squares), np.cumsum(squares[::-1])[::-1]
        curve = _by_split(before, after, False, min_segment, floor)
        split = int(curve.argmax())
        gain = curve[split] - best.max()
        np.maximum(best, curve, out=best)
        if gain < _CONVERGED:
            break
        weights[:split] = max(after[split] / (n - split), floor) / max(before[split] / split, floor)
        weights[split:] = 1.0
    return best
