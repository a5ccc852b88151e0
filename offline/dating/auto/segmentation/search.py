"""The optimal partition of a series, with a penalty on each break and each slope."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.medians import median
from offline.core.regression import least_squares
from offline.dating.auto.segmentation.kernels import (
    fit_regimes,
    mark_contrasts,
    partition,
    scan_dates,
    sum_innovations,
)

# Up to this many rows, every row is tried as a date. The time for that is quadratic.
EXACT_ROWS = 1000
_GRID = 200
_OPEN_STARTS = 120
# In standard errors: the contrast between two adjacent windows that makes a row worth trying.
_PROMISING = 3.3
# In sds: a single step that does.
_JUMP = 6.0


@dataclass(frozen=True, eq=False)
class Problem:
    """``rows`` holds the regressors, a time column and the response, all of moderate size.

    A time column of zeros allows no slope. ``floor`` is the variance of the response's rounding.
    ``noisy_share`` is the share of the rows that carry noise, as those of a frozen stretch do not.
    """

    rows: Floats
    weights: Floats
    shortest: int
    floor: float
    noisy_share: float = 1.0

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def response(self) -> Floats:
        return self.rows[:, -1]

    @cached_property
    def drift(self) -> float:
        """The usual step from one row to the next."""
        return median(np.diff(self.response))


@dataclass(frozen=True)
class Terms:
    """The noise that a search assumes, and its penalties in units of the noise's ``variance``."""

    rho: float
    variance: float
    break_penalty: float
    slope_penalty: float


def optimal_breaks(problem: Problem, terms: Terms) -> list[int]:
    """The first row of each new regime."""
    if problem.n <= EXACT_ROWS:
        return optimal_among(problem, terms, np.arange(problem.n))
    found = optimal_among(
        problem, terms, _promising_rows(problem, terms), _OPEN_STARTS + problem.shortest
    )
    # A date that was not on offer is taken as two breaks around it, of which one now goes.
    return optimal_among(problem, terms, redate(problem, terms, found)) if found else []


def optimal_among(
    problem: Problem, terms: Terms, offered: Sequence[int] | Integers, capacity: int = EXACT_ROWS
) -> list[int]:
    """The breaks of least penalised cost among the ``offered`` rows."""
    n, width = problem.rows.shape
    inner = _distinct(np.sort(np.asarray(offered, dtype=np.int64)))
    inner = inner[(inner >= problem.shortest) & (inner <= n - problem.shortest)]
    if not len(inner):
        return []
    edges = np.concatenate([[0], inner, [n]])
    capacity = min(capacity, len(edges))
    best, previous = np.zeros(len(edges)), np.zeros(len(edges), dtype=np.int64)
    penalties = terms.slope_penalty * terms.variance, terms.break_penalty * terms.variance
    factors, live = np.zeros((capacity + 1, width, width)), np.zeros((capacity, 2), dtype=np.int64)
    model = problem.rows, problem.weights, terms.rho
    partition(
        *model, *penalties, problem.shortest, edges, factors, np.zeros(width), live, best, previous
    )
    found, links = [], previous.tolist()
    edge = links[-1]
    while edge:
        found.append(edge)
        edge = links[edge]
    return list(edges[found[::-1]].tolist())


def regime_factors(problem: Problem, terms: Terms, breaks: Sequence[int]) -> Floats:
    """The least-squares factor of each regime, as ``detectors.numerics.givens`` lays it out."""
    n, width = problem.rows.shape
    factors, edges = np.zeros((len(breaks) + 1, width, width)), np.array([0, *breaks, n])
    fit_regimes(problem.rows, problem.weights, terms.rho, edges, factors, np.zeros(width))
    return factors


def _scan(
    problem: Problem, terms: Terms, edges: Integers, may_move: bool, taken: Sequence[int] = ()
) -> Floats:
    n, width = problem.rows.shape
    is_free = np.ones(n, dtype=np.bool_)
    for row in taken:
        is_free[max(row - problem.shortest + 1, 0) : row + problem.shortest] = False
    savings = np.empty(n if may_move else (edges[2:] - edges[:-2]).sum())
    model = problem.rows, problem.weights, terms.rho, terms.slope_penalty * terms.variance
    memory = np.zeros((width, width)), np.zeros(width), np.empty((2, n)), savings
    scan_dates(*model, problem.shortest, edges, may_move, is_free, *memory)
    return savings


def split_gains(
    problem: Problem, terms: Terms, start: int, stop: int, taken: Sequence[int] = ()
) -> Floats:
    """Twice the log-likelihood that a break at each row adds.

    It is -inf too near to the ends, or to a row that is ``taken`` by a break of another kind.
    """
    return _scan(problem, terms, np.array([start, start, stop]), False, taken) / terms.variance


def date_gains(problem: Problem, terms: Terms, breaks: Sequence[int]) -> Floats:
    """The ``split_gains`` between the neighbours of each break, one break after the other."""
    return _scan(problem, terms, np.array([0, *breaks, problem.n]), False) / terms.variance


def redate(
    problem: Problem, terms: Terms, breaks: Sequence[int], taken: Sequence[int] = ()
) -> list[int]:
    """Move each break in turn to the best row between its neighbours."""
    edges = np.array([0, *breaks, problem.n])
    _scan(problem, terms, edges, True, taken)
    return list(edges[1:-1].tolist())


def best_addition(
    problem: Problem, terms: Terms, breaks: Sequence[int], taken: Sequence[int]
) -> int | None:
    """The row at which one more break gains most, if any regime has room for one."""
    regimes = pairwise([0, *breaks, problem.n])
    gains = np.concatenate([split_gains(problem, terms, *ends, taken) for ends in regimes])
    return int(gains.argmax()) if gains.max() > -np.inf else None


def _distinct(ordered: Integers) -> Integers:
    is_new = np.ones(len(ordered), dtype=np.bool_)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_new]


def _promising_rows(problem: Problem, terms: Terms) -> Integers:
    """An even grid, and at each scale below its spacing the rows where the level seems to move."""
    n, response, regressors = problem.n, problem.response, problem.rows[:, 1:-2]
    if regressors.size:
        # Their swings are no moves of the level. In differences, a break is only one odd row.
        effects = least_squares(np.diff(response), np.diff(regressors, axis=0)).coefficients
        response = response - regressors @ effects
    sums, is_offered = np.zeros(n + 1), np.zeros(n + 1, dtype=np.bool_)
    precision = np.sqrt(problem.weights / terms.variance)
    sum_innovations(np.ascontiguousarray(response), precision, terms.rho, _JUMP, sums, is_offered)
    is_offered[np.arange(_GRID) * n // _GRID] = True
    window = 4
    while window < 4 * n // _GRID:
        mark_contrasts(sums, precision, window, _PROMISING * math.sqrt(2 * window), is_offered)
        window *= 3
    return np.flatnonzero(is_offered)
