"""Partial change: some coefficients break, and the others are the same throughout.

Regimes are then tied together, so dynamic programming alone is not exact. Bai and Perron (2003)
alternate between dates and fixed coefficients, which can stop short of the optimum. Here that
gives the first candidate, and branch and bound improves on it or proves it best.
"""

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from detectors.numerics.givens import rotate_in
from offline.core.regression import centred, fixed_effects, has_intercept, rounding_floor
from offline.dating.coarse import coarse_partitions
from offline.dating.partition import Partitions, cost_table, optimal_partitions, stack_rows
from offline.dating.splitting import best_split

# Multiplications that the proof may spend: about a second.
_BUDGET = 600_000_000
_MOST_ALTERNATIONS = 30
# With more numbers than this, a proof is hopeless.
_MOST_CELLS = 30_000
# With more rows than this, candidates come from the search by blocks.
_MOST_ROWS = 4_000
# A fit in which all break is a good start only if the fixed columns are few.
_MOST_FREED = 12


def partial_partitions(
    y: Floats, x: Floats, fixed: Floats, max_breaks: int, min_segment: int
) -> Partitions:
    """The least-squares breaks in the coefficients of ``x``, for 0 to ``max_breaks`` breaks."""
    rss, indices = _alternate(y, x, fixed, max_breaks, min_segment)
    proven = len(rss) if rss[0] <= rounding_floor(y) else 2
    rows = stack_rows(y, np.hstack([x, fixed]))
    if proven <= max_breaks and rows.size <= _MOST_CELLS:
        if has_intercept(x):
            rows[:, 1:] = centred(rows[:, 1:])
        # Letting every coefficient break can only lower the cost of the rest of the series.
        bounds = cost_table(rows[::-1].copy(), max_breaks, min_segment, min_segment)[0]
        bounds = bounds[:, ::-1].copy()
        tails = _tail_factors(rows, x.shape[1])
        budget = _BUDGET
        while proven <= max_breaks and budget > 0:
            found = np.array(indices[proven], dtype=np.int64)
            budget = _branch(rows, tails, bounds, min_segment, rss[proven], found, budget)
            indices[proven] = tuple(found.tolist())
            rss[proven] = fixed_effects(y, x, fixed, indices[proven]).rss
            proven += budget > 0
    return Partitions(rss, tuple(indices), unproven=tuple(range(proven, max_breaks + 1)))


def _alternate(
    y: Floats, x: Floats, fixed: Floats, max_breaks: int, min_segment: int
) -> tuple[Floats, list[tuple[int, ...]]]:
    """Whenever dates beat the best of their count, search again given their fixed coefficients."""
    search = optimal_partitions if len(y) <= _MOST_ROWS else coarse_partitions
    rss = np.full(max_breaks + 1, np.inf)
    indices: list[tuple[int, ...]] = [()] * (max_breaks + 1)
    candidates: list[tuple[int, ...]] = [()]
    if max_breaks and (split := best_split(y, x, fixed, min_segment)) is not None:
        candidates.append((split,))
    if min_segment > x.shape[1] + fixed.shape[1] and fixed.shape[1] <= _MOST_FREED:
        candidates += search(y, np.hstack([x, fixed]), max_breaks, min_segment).indices
    tried = set()
    waiting: dict[int, Floats] = {}
    for _ in range(_MOST_ALTERNATIONS):
        for positions in candidates:
            if positions in tried:
                continue
            tried.add(positions)
            fit, count = fixed_effects(y, x, fixed, positions), len(positions)
            if fit.rss < rss[count]:
                rss[count], indices[count], waiting[count] = fit.rss, positions, fit.coefficients
        if not waiting or max_breaks < 2:
            break
        rest = y - fixed @ waiting.pop(max(waiting))
        candidates = list(search(rest, x, max_breaks, min_segment).indices)
    return rss, indices


@kernel
def _tail_factors(rows: Floats, changing: int) -> Floats:
    """For each start, what the rows from there on say of the fixed coefficients."""
    n, k = len(rows), rows.shape[1] - 1
    size = k + 1 - changing
    tails = np.zeros((n, size, size))
    factor = np.zeros((k + 1, k + 1))
    row = np.zeros(k + 1)
    for start in range(n - 1, -1, -1):
        for j in range(k + 1):
            row[j] = rows[start, j]
        rotate_in(factor, row, k, 1.0)
        for i in range(size):
            for j in range(size):
                tails[start, i, j] = factor[changing + i, changing + j]
    return tails


@kernel
def _joined_cost(factor: Floats, tail: Floats, joined: Floats, row: Floats) -> float:
    """The residual sum of squares once a last regime shares the fixed coefficients."""
    fixed = len(tail) - 1
    changing = len(factor) - len(tail)
    for i in range(fixed + 1):
        for j in range(fixed + 1):
            joined[i, j] = factor[changing + i, changing + j]
    for i in range(fixed):
        for j in range(fixed + 1):
            row[j] = tail[i, j] if j > i else 1.0 * (j == i)
        rotate_in(joined, row, fixed, tail[i, i])
    return float(joined[fixed, fixed] + tail[fixed, fixed])


@kernel
def _branch(
    rows: Floats,
    tails: Floats,
    bounds: Floats,
    shortest: int,
    least: float,
    found: Integers,
    budget: int,
) -> int:
    """Overwrite ``found`` with any dates that cost less than ``least``; return the budget left."""
    n, k, count = len(rows), rows.shape[1] - 1, len(found)
    size = tails.shape[1]
    changing = k + 1 - size
    factors = np.zeros((count, k + 1, k + 1))
    joined = np.zeros((size, size))
    row = np.zeros(k + 1)
    stops = np.zeros(count, dtype=np.int64)
    depth = 0
    while depth >= 0 and budget > 0:
        stop, remaining, factor = stops[depth] + 1, count - depth, factors[depth]
        if stop > n - remaining * shortest:
            depth -= 1
            continue
        stops[depth] = stop
        for j in range(k + 1):
            row[j] = rows[stop - 1, j]
        rotate_in(factor, row, k, 1.0)
        budget -= (k + 3) ** 2
        too_short = stop - (stops[depth - 1] if depth else 0) < shortest
        if too_short or factor[k, k] + bounds[remaining - 1, stop] >= least:
            continue
        if remaining > 1:
            depth += 1
            stops[depth] = stop
            # A new regime forgets the changing coefficients and keeps the fixed ones.
            for i in range(k + 1):
                for j in range(k + 1):
                    factors[depth, i, j] = factor[i, j] if min(i, j) >= changing else 0.0
            continue
        budget -= (size + 1) ** 3
        cost = _joined_cost(factor, tails[stop], joined, row)
        if cost < least:
            least = cost
            for i in range(count):
                found[i] = stops[i]
    return budget
