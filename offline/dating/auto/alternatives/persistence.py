"""What persistent noise changes: which breaks can be believed, and what a break even means."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from detectors.numerics.autoregression import lag_one_correlation
from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import autoregressive_variance, slow_variance, variance_inflation
from detectors.numerics.medians import median
from detectors.numerics.products import inner
from offline.core.regression import centred
from offline.dating.auto.preparation.runs import NOISE_ROWS
from offline.dating.auto.segmentation.search import Problem, Terms, optimal_among, optimal_breaks
from offline.dating.auto.segmentation.selection import Segmentation, regress, settle
from offline.dating.auto.segmentation.variance import size_scores

# Rows x (1 - rho) below which noise cannot be told from a walk: about Dickey and Fuller's 5% point.
_REVERSIONS = 20.0
# The share of the long-run variance that counts, since a break must now do without its jump.
_CONFIRMING = 0.7
# In standard errors, one-sided.
_CLEAR_COMPOUNDING = 3.0
_LEAST_GROWTH = 2.0
_NEAR_A_WALK = 0.8
# A giant move is this many times the one of that rank.
_GIANT, _FEW = 3.0, 5


def wanders(fit: Segmentation) -> bool:
    """Whether the noise is persistent, and does not clearly revert within an average regime."""
    n, rho = len(fit.residuals), _unbiased_root(fit)
    return rho > 2 / math.sqrt(n) and n * (1.0 - rho) < _REVERSIONS * (len(fit.breaks) + 1)


def is_walk(fit: Segmentation) -> bool:
    """Whether the noise wanders, and not merely for want of rows in which to revert."""
    return fit.terms.rho > _NEAR_A_WALK and wanders(fit)


def bends(problem: Problem, fit: Segmentation) -> bool:
    """Whether the series' steps have momentum, as a random walk's do not.

    This is Lo and MacKinlay's (1988) variance ratio, over two rows and over a longer horizon.
    It is judged as Schwarz's criterion would judge one more coefficient.
    """
    steps = np.delete(np.diff(problem.response), np.array(fit.breaks, dtype=np.int64) - 1)
    n, path = len(steps), np.concatenate([[0.0], np.cumsum(steps - steps.mean())])
    for horizon in (2, max(math.isqrt(n), 3)):
        moves = path[horizon:] - path[:-horizon]
        ratio = np.mean(moves**2) / (horizon * (1 - horizon / n) * (steps.var() + problem.floor))
        error = math.sqrt(2 * (2 * horizon - 1) * (horizon - 1) / (3 * horizon * n))
        if ratio > math.exp(math.sqrt(math.log(n)) * error):
            return True
    return False


def compounds(problem: Problem, values: Floats) -> bool:
    """Whether the series moves in proportion to its size, as prices do, and turns even in logs.

    ``values`` are the response on its own scale. Steady growth is a line in logs, and no turn.
    """
    if not 0 < _LEAST_GROWTH * values.min() < values.max():
        return False
    steps = np.diff(values)
    sizes = size_scores(steps - median(steps), problem.floor)
    heights = centred(np.log(values[1:] + values[:-1]))
    if inner(sizes, heights) <= _CLEAR_COMPOUNDING * math.sqrt(inner(heights, heights)):
        return False
    rows = np.column_stack([problem.rows[:, :-1], np.log(values)])
    return bool(major_turns(Problem(rows, np.ones(problem.n), problem.shortest, 1e-20)).breaks)


def major_turns(problem: Problem) -> Segmentation:
    """Straight lines through a curve, with a break only where it matters at the curve's scale.

    Against its own tiny noise a smooth curve breaks everywhere, so the penalty of a break is set by
    the variance of the whole series instead. ``problem`` must be unweighted.
    """
    penalty, exact = math.log(problem.n), Terms(0.0, 0.0, 0.0, 0.0)
    # Mostly the total variance; a little of that about one line, lest a steep trend hide all.
    variance = problem.response.var() ** 0.75 * regress(problem, exact, ())[1].var() ** 0.25
    terms = Terms(0.0, float(variance) + problem.floor, penalty, penalty / 3)
    return as_turns(problem, terms, optimal_breaks(problem, terms))


def as_turns(problem: Problem, terms: Terms, breaks: Sequence[int]) -> Segmentation:
    """Plain least squares at the same penalties, whose uncertainty allows for the persistence."""
    coefficients, residuals = regress(problem, terms, breaks)
    total = inner(residuals, residuals) + problem.n * problem.floor
    rho = max(lag_one_correlation(residuals, problem.n * problem.floor), 0.0)
    variance = total / problem.n * min(variance_inflation(rho), problem.n / (len(breaks) + 1) / 2)
    rate = terms.variance / variance
    terms = Terms(0.0, variance, terms.break_penalty * rate, terms.slope_penalty * rate)
    return Segmentation(tuple(breaks), terms, coefficients, residuals, residuals, math.nan)


def confirmed(problem: Problem, fit: Segmentation) -> Segmentation:
    """Without the breaks that may be one large shock each, which persistent noise remembers.

    A break stays if the regimes differ beyond the noise's long-run variance, or if its jump is
    out of all proportion to the other shocks.
    """
    while fit.breaks:
        noise = fit.terms
        variance = max(
            autoregressive_variance(noise.variance, _unbiased_root(fit)),
            slow_variance(fit.residuals * np.sqrt(problem.weights)),
        )
        # Among many levels, a slope is unlikely, and must not stand in for a small step.
        sloped = np.count_nonzero(fit.coefficients[:, -1])
        odds = max((len(fit.breaks) + 1 - sloped) / (sloped + 1), 1.0)
        terms = Terms(
            rho=0.0,
            variance=max(_CONFIRMING * variance, noise.variance),
            break_penalty=noise.break_penalty,
            slope_penalty=noise.slope_penalty + 2 * math.log(odds),
        )
        kept = {
            *optimal_among(_by_volatility(problem, fit), terms, fit.breaks),
            *_lone_jumps(problem, fit),
        }
        if len(kept) == len(fit.breaks):
            break
        fit = settle(problem, noise, sorted(kept))
    return fit


def _by_volatility(problem: Problem, fit: Segmentation) -> Problem:
    """With less weight on volatile stretches, where a few rows in a line pass for a regime.

    Each squared shock is regressed on those around it, so steady noise keeps its weights.
    """
    squares = centred(fit.innovations**2 * problem.weights / fit.terms.variance)
    width = 2 * NOISE_ROWS + 1
    around = uniform_filter1d(squares, width) - squares / width
    slope = max(inner(around, squares) / (inner(around, around) + 1e-200), 0.0)
    return replace(problem, weights=problem.weights / np.maximum(1 + slope * around, 1.0))


def _unbiased_root(fit: Segmentation) -> float:
    """Every fitted level, slope and date makes the noise look less persistent than it is."""
    n, rho = len(fit.residuals), fit.terms.rho
    spent = 2 * len(fit.breaks) + 1 + np.count_nonzero(fit.coefficients[:, -1])
    return float(min(rho + (1 + 3 * rho) * spent / n, 1 - 1 / n))


def shocks_at(problem: Problem, fit: Segmentation) -> Floats:
    """What the noise would have had to do at each break, in sds, had the old regime gone on."""
    at = np.array(fit.breaks, dtype=np.int64)
    carried_on = np.einsum("ij,ij->i", problem.rows[at, :-1], fit.coefficients[:-1])
    shocks = problem.response[at] - carried_on - fit.terms.rho * fit.residuals[at - 1]
    return np.asarray(np.abs(shocks) * np.sqrt(problem.weights[at] / fit.terms.variance))


def _lone_jumps(problem: Problem, fit: Segmentation) -> list[int]:
    largest = np.max(fit.innovations**2 * problem.weights) / fit.terms.variance
    # Under 5 sds if the largest shock is as in Gaussian noise; far more if the tails are heavy.
    needed = 1.6 * largest / math.sqrt(2 * math.log(problem.n))
    return list(np.compress(shocks_at(problem, fit) > needed, fit.breaks).tolist())


def giant_jumps(problem: Problem) -> list[int]:
    """Moves that last, and are far beyond all but a few of the others."""
    values = problem.response
    if problem.rows.shape[1] > 3 or problem.n < 2 * NOISE_ROWS:
        return []
    sizes = np.abs(np.diff(values) - problem.drift)
    # This settles most series without ranking their moves.
    if np.count_nonzero(_GIANT * sizes >= sizes.max()) >= _FEW:
        return []
    needed = _GIANT * (np.partition(sizes, -_FEW)[-_FEW] + 2 * math.sqrt(problem.floor))
    level = values - problem.drift * np.arange(problem.n)

    def lasts(at: int) -> bool:
        shift = np.median(level[at:][:NOISE_ROWS]) - np.median(level[:at][-NOISE_ROWS:])
        # A shift far beyond the move is the work of a larger one nearby.
        return bool(0.5 < shift / (level[at] - level[at - 1]) < _GIANT)

    return [at for at in (np.flatnonzero(sizes > needed) + 1).tolist() if lasts(at)]
