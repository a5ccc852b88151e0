"""The two compiled loops of the search.

A row holds the regressors, the time last among them, and then the response. Within a regime the
errors are AR(1) with root ``rho``, and each regime starts afresh. A regime's cost is its weighted
sum of squared innovations, with a slope in time if that saves more than ``slope_price``.
Callers supply all memory, which keeps compilation short.
"""

import math

from detectors.compiled import Floats, Integers, inlined, lean
from detectors.givens import rotate_in


@inlined
def _cost(factor: Floats, k: int, slope_price: float) -> float:
    saved = factor[k - 1, k - 1] * factor[k - 1, k] * factor[k - 1, k]
    cost: float = factor[k, k] + (saved if saved < slope_price else slope_price)
    return cost


@lean
def sweep(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_price: float,
    start: int,
    step: int,
    factor: Floats,
    row: Floats,
    costs: Floats,
) -> None:
    """Grow a regime from ``start``, forwards or backwards, in a zeroed ``factor``.

    ``costs[i]`` becomes the cost of its first ``i + 1`` rows.
    """
    k = len(row) - 1
    for i in range(len(costs)):
        t = start + i * step
        for j in range(k + 1):
            row[j] = rows[t, j] - rho * rows[t - step, j] if i else rows[t, j]
        rotate_in(factor, row, k, weights[t] if i else weights[t] * (1.0 - rho * rho))
        costs[i] = _cost(factor, k, slope_price)


@lean
def partition(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_price: float,
    break_price: float,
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
    Each open start has a slot in ``factors`` and in ``live`` (its edge, and the row at which it
    expires). The last slot gathers the rows between two edges. If slots run out, the start that
    is furthest behind gives way.
    """
    k, spare = len(row) - 1, len(factors) - 1
    block, count, worst = factors[spare], 0, 0
    for e in range(1, len(edges)):
        first, stop = edges[e - 1], edges[e]
        for i in range(k + 1):
            for j in range(k + 1):
                block[i, j] = 0.0
        for t in range(first + 1, stop):
            for j in range(k + 1):
                row[j] = rows[t, j] - rho * rows[t - 1, j]
            rotate_in(block, row, k, weights[t])
        new = count if count < spare else worst
        count += count < spare
        live[new, 0], live[new, 1] = e - 1, edges[-1] + 1
        for i in range(k + 1):
            row[i] = rows[first, i]
            for j in range(k + 1):
                factors[new, i, j] = block[i, j]
        rotate_in(factors[new], row, k, weights[first] * (1.0 - rho * rho))
        for j in range(k + 1):
            row[j] = rows[first, j] - rho * rows[first - 1, j]
        rotate_in(block, row, k, weights[first])

        best[e] = math.inf
        for slot in range(count):
            factor, start = factors[slot], live[slot, 0]
            if slot != new:
                for i in range(k):
                    if block[i, i] > 0.0:
                        for j in range(k + 1):
                            row[j] = block[i, j] if j > i else 1.0 * (j == i)
                        rotate_in(factor, row, k, block[i, i])
                factor[k, k] += block[k, k]
            total = best[start] + _cost(factor, k, slope_price) + break_price
            if total < best[e] and stop - edges[start] >= shortest:
                best[e], previous[e] = total, start

        slot, furthest = 0, -math.inf
        while slot < count:
            # Without the slope's price, which one long regime would pay only once.
            behind = best[live[slot, 0]] + factors[slot, k, k] - best[e]
            if behind > rho * break_price and live[slot, 1] > stop + shortest:
                live[slot, 1] = stop + shortest
            if live[slot, 1] <= stop:
                count -= 1
                live[slot, 0], live[slot, 1] = live[count, 0], live[count, 1]
                for i in range(k + 1):
                    for j in range(k + 1):
                        factors[slot, i, j] = factors[count, i, j]
                continue
            if behind > furthest and stop - edges[live[slot, 0]] >= shortest:
                furthest, worst = behind, slot
            slot += 1
