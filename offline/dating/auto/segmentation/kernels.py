"""The compiled loops of the search.

A row holds the regressors, the time last among them, and then the response. Within a regime the
errors are AR(1) with root ``rho``, and each regime starts afresh. A regime's cost is its weighted
sum of squared innovations, with a slope in time if that saves more than ``slope_penalty``.
Callers supply all memory, which keeps compilation short. Without regressors there are two
coefficients, an intercept and a slope, and the loops have a quicker path for that.
"""

import math

from detectors.numerics.compiled import Flags, Floats, Integers, inlined, lean
from detectors.numerics.givens import rotate_in
from offline.dating.auto.segmentation.line import NO_ROWS, extended, line_cost, write_line


@inlined
def _cost(factor: Floats, k: int, slope_penalty: float) -> float:
    saved = factor[k - 1, k - 1] * factor[k - 1, k] * factor[k - 1, k]
    cost: float = factor[k, k] + (saved if saved < slope_penalty else slope_penalty)
    return cost


@inlined
def _add(
    factor: Floats,
    k: int,
    rows: Floats,
    t: int,
    before: int,
    rho: float,
    weight: float,
    row: Floats,
) -> None:
    """Add row ``t``, less what it inherits from the row ``before``. A first row is its own."""
    if t == before:
        rho, weight = 0.0, weight * (1.0 - rho * rho)
    for j in range(k + 1):
        row[j] = rows[t, j] - rho * rows[before, j]
    rotate_in(factor, row, k, weight)


@inlined
def _merge(factor: Floats, k: int, block: Floats, row: Floats) -> None:
    """Add all the rows that the factor ``block`` stands for."""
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
def _gather(
    factor: Floats, rows: Floats, weights: Floats, rho: float, first: int, stop: int, row: Floats
) -> None:
    """Write the factor of the rows after ``first`` and before ``stop``."""
    if len(row) == 3:
        line = NO_ROWS
        for t in range(first + 1, stop):
            line = extended(line, rows, t, t - 1, rho, weights[t])
        write_line(factor, line)
        return
    _copy(factor, factor, 0.0)
    for t in range(first + 1, stop):
        _add(factor, len(row) - 1, rows, t, t - 1, rho, weights[t], row)


@lean
def _grow(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_penalty: float,
    start: int,
    stop: int,
    factor: Floats,
    row: Floats,
    costs: Floats,
) -> None:
    """Grow a regime, forwards or backwards. ``costs[t]`` becomes its cost once it has row ``t``."""
    k, step, before = len(row) - 1, 1 if stop > start else -1, start
    if k == 2:
        line = NO_ROWS
        for t in range(start, stop, step):
            line = extended(line, rows, t, before, rho, weights[t])
            costs[t], before = line_cost(line, slope_penalty), t
        return
    _copy(factor, factor, 0.0)
    for t in range(start, stop, step):
        _add(factor, k, rows, t, before, rho, weights[t], row)
        costs[t], before = _cost(factor, k, slope_penalty), t


@lean
def fit_regimes(
    rows: Floats, weights: Floats, rho: float, edges: Integers, factors: Floats, row: Floats
) -> None:
    """Write the factor of each regime between the ``edges``."""
    for i in range(len(factors)):
        first = edges[i]
        _gather(factors[i], rows, weights, rho, first, edges[i + 1], row)
        _add(factors[i], len(row) - 1, rows, first, first, rho, weights[first], row)


@lean
def scan_dates(
    rows: Floats,
    weights: Floats,
    rho: float,
    slope_penalty: float,
    shortest: int,
    edges: Integers,
    may_move: bool,
    is_free: Flags,
    factor: Floats,
    row: Floats,
    costs: Floats,
    savings: Floats,
) -> None:
    """For each inner edge in turn, the cost that a break saves at each row between its neighbours.

    The ``savings`` of one edge follow those of the last. If edges ``may_move``, each goes to its
    best row instead, and the next one's savings overwrite its own.
    """
    done, heads, tails = 0, costs[0], costs[1]
    for i in range(1, len(edges) - 1):
        start, stop, best = edges[i - 1], edges[i + 1], -math.inf
        _grow(rows, weights, rho, slope_penalty, start, stop, factor, row, heads)
        _grow(rows, weights, rho, slope_penalty, stop - 1, start - 1, factor, row, tails)
        for t in range(start, stop):
            saving = -math.inf
            if start + shortest <= t <= stop - shortest and is_free[t]:
                saving = heads[stop - 1] - heads[t - 1] - tails[t]
            savings[done + t - start] = saving
            if may_move and saving > best:
                best, edges[i] = saving, t
        done += 0 if may_move else stop - start


@lean
def sum_innovations(
    response: Floats, precision: Floats, rho: float, least: float, sums: Floats, marks: Flags
) -> None:
    """Write the running sums of the innovations, and mark each step of more than ``least`` sds."""
    total, last = 0.0, response[0]
    for t in range(len(response)):
        total += response[t] - rho * last
        sums[t + 1], marks[t] = total, abs(response[t] - last) * precision[t] > least
        last = response[t]


@lean
def mark_contrasts(
    sums: Floats, precision: Floats, window: int, least: float, marks: Flags
) -> None:
    """In each window, mark the row whose two sides differ most, if by more than ``least``.

    ``sums`` are running sums. A window with no such row marks row 0, which is never a date.
    """
    for first in range(window, len(sums) - 2 * window + 1, window):
        best, at, own = least, 0, precision[first:]
        before, middle, after = sums[first - window :], sums[first:], sums[first + window :]
        for i in range(window):
            contrast = abs(after[i] - 2 * middle[i] + before[i]) * own[i]
            if contrast > best:
                best, at = contrast, first + i
        marks[at] = True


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
        _gather(block, rows, weights, rho, first, stop, row)
        # The row at the edge is the only one that a new regime and an old one see differently.
        new = count if count < spare else worst
        count += count < spare
        live[new, 0], live[new, 1] = e - 1, edges[-1] + 1
        _copy(factors[new], block, 1.0)
        _add(factors[new], k, rows, first, first, rho, weights[first], row)
        _add(block, k, rows, first, first - 1, rho, weights[first], row)

        best[e] = math.inf
        for entry in range(count):
            start = live[entry, 0]
            if entry != new and k == 2:
                _merge(factors[entry], 2, block, row)
            elif entry != new:
                _merge(factors[entry], k, block, row)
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


@lean
def smooth_past(values: Floats, gain: float, decay: float, forecasts: Floats) -> None:
    """Each forecast is ``gain`` times the last value plus ``decay`` times the last forecast.

    SciPy has this filter, but importing it takes longer than dating a short series does.
    """
    forecast = 0.0
    for t in range(len(values)):
        forecasts[t] = forecast
        forecast = gain * values[t] + decay * forecast
