"""The two compiled loops of the search.

A row holds the regressors, the time last among them, and then the response. Within a regime the
errors are AR(1) with root ``rho``, and each regime starts afresh. A regime's cost is its weighted
sum of squared innovations, with a slope in time if that saves more than ``slope_penalty``.
Callers supply all memory, which keeps compilation short.
"""

import math

from detectors.numerics.compiled import Floats, Integers, inlined, lean
from detectors.numerics.givens import rotate_in


@inlined
def _cost(factor: Floats, k: int, slope_penalty: float) -> float:
    saved = factor[k - 1, k - 1] * factor[k - 1, k] * factor[k - 1, k]
    cost: float = factor[k, k] + (saved if saved < slope_penalty else slope_penalty)
    return cost


@inlined
def _add(
    factor: Floats, rows: Floats, t: int, before: int, rho: float, weight: float, row: Floats
) -> None:
    """Add row ``t``, less what it inherits from the row ``before``."""
    for j in range(len(row)):
        row[j] = rows[t, j] - rho * rows[before, j]
    rotate_in(factor, row, len(row) - 1, weight)


@inlined
def _merge(factor: Floats, block: Floats, row: Floats) -> None:
    """Add all the rows that the factor ``block`` stands for."""
    k = len(row) - 1
    for i in range(k):
        if block[i, i] > 0.0:
            for j in range(k + 1):
                row[j] = block[i, j] if j > i else 1.0 * (j == i)
            rotate_in(factor, row, k, block[i, i])
    factor[k, k] += block[k, k]


@inlined
def _copy(target: Floats, source: Floats, multiple: float) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = multiple * source[i, j]


@lean
def sweep(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_penalty: float,
    ends: Integers,
    factors: Floats,
    row: Floats,
    costs: Floats,
) -> None:
    """Grow a regime between each pair of ``ends``, forwards or backwards, in a zeroed factor.

    ``costs`` gets the cost after each row, one regime after the other.
    """
    k, done = len(row) - 1, 0
    for regime in range(len(ends)):
        start, stop, factor = ends[regime, 0], ends[regime, 1], factors[regime]
        step = 1 if stop > start else -1
        for i in range((stop - start) * step):
            t = start + i * step
            weight = weights[t] if i else weights[t] * (1.0 - rho * rho)
            _add(factor, rows, t, t - step if i else t, rho if i else 0.0, weight, row)
            costs[done] = _cost(factor, k, slope_penalty)
            done += 1


@lean
def partition(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_penalty: float,
    break_penalty: float,
    shortest: int,
    edges: Integers,
    factors: Floats,
    row: Floats,
    live: Integers,
    best: Floats,
    previous: Integers,
) -> None:
    """Optimal partitioning with breaks at ``edges`` only, pruned as in Killick et al. (2012).

    ``best[e]`` becomes the least cost up to edge ``e``, and ``previous[e]`` the edge before it.
    Each open start has an entry in ``factors`` and in ``live`` (its edge, and the row at which it
    expires). The last entry gathers the rows between two edges. If entries run out, the start that
    is furthest behind gives way.
    """
    k, spare = len(row) - 1, len(factors) - 1
    block, count, worst = factors[spare], 0, 0
    for e in range(1, len(edges)):
        first, stop = edges[e - 1], edges[e]
        _copy(block, block, 0.0)
        for t in range(first + 1, stop):
            _add(block, rows, t, t - 1, rho, weights[t], row)
        # The row at the edge is the only one that a new regime and an old one see differently.
        new = count if count < spare else worst
        count += count < spare
        live[new, 0], live[new, 1] = e - 1, edges[-1] + 1
        _copy(factors[new], block, 1.0)
        _add(factors[new], rows, first, first, 0.0, weights[first] * (1.0 - rho * rho), row)
        _add(block, rows, first, first - 1, rho, weights[first], row)

        best[e] = math.inf
        for entry in range(count):
            start = live[entry, 0]
            if entry != new:
                _merge(factors[entry], block, row)
            total = best[start] + _cost(factors[entry], k, slope_penalty) + break_penalty
            if total < best[e] and stop - edges[start] >= shortest:
                best[e], previous[e] = total, start

        entry, furthest = 0, -math.inf
        while entry < count:
            # Without the slope's penalty, which one long regime would pay only once.
            behind = best[live[entry, 0]] + factors[entry, k, k] - best[e]
            if behind > rho * break_penalty and live[entry, 1] > stop + shortest:
                live[entry, 1] = stop + shortest
            if live[entry, 1] <= stop:
                count -= 1
                live[entry, 0], live[entry, 1] = live[count, 0], live[count, 1]
                _copy(factors[entry], factors[count], 1.0)
                continue
            if behind > furthest and stop - edges[live[entry, 0]] >= shortest:
                furthest, worst = behind, entry
            entry += 1
