"""The least-squares breaks for every count at once, by dynamic programming (Bai and Perron, 2003).

For each possible end of a segment, one backward sweep gives the cost of every start. The costs
are used at once and dropped, so memory is rows x breaks and never rows x rows.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from detectors.numerics.givens import rotate_in
from offline.core.regression import has_intercept

# Below about a millisecond of arithmetic between two meetings, threads cost more than they save.
_WORK_PER_THREAD = 500_000


@dataclass(frozen=True, eq=False)
class Partitions:
    """For each count of breaks from 0: the least residual sum of squares and where the breaks are.

    ``indices[count]`` holds the first row of each new regime. Counts that do not fit are left out.
    ``unproven`` lists the counts whose dates the search could not prove to be the best.
    """

    rss: Floats
    indices: tuple[tuple[int, ...], ...]
    unproven: tuple[int, ...] = ()


@kernel
def sweep(rows: Floats, centre: bool, stop: int, first: int, rss: Floats) -> None:
    """Set ``rss[start]`` to the cost of the rows from ``start`` to ``stop``, for starts >= first.

    Each row holds the regressors, then the response. With an intercept, ``centre`` measures all
    from the last row: offsets then cost no digits and a constant stretch costs exactly nothing.
    """
    k = rows.shape[1] - 1
    factor = np.zeros((k + 1, k + 1))
    row = np.zeros(k + 1)
    origin = np.zeros(k + 1)
    if centre:
        for j in range(1, k + 1):
            origin[j] = rows[stop - 1, j]
    for start in range(stop - 1, first - 1, -1):
        for j in range(k + 1):
            row[j] = rows[start, j] - origin[j]
        rotate_in(factor, row, k, 1.0)
        rss[start] = factor[k, k]


@kernel
def _least_sum(before: Floats, last: Floats) -> tuple[float, int]:
    least, where = math.inf, 0
    for i in range(len(before)):
        if before[i] + last[i] < least:
            least, where = before[i] + last[i], i
    return least, where


@kernel
def _relax(
    rows: Floats,
    centre: bool,
    stops: Integers,
    shortest: int,
    shortest_last: int,
    best: Floats,
    starts: Integers,
) -> None:
    """For each stop, find the best last segment of every count. Earlier stops must be settled."""
    rss = np.zeros(len(rows))
    for stop in stops:
        final = stop == len(rows)
        latest = stop - (shortest_last if final else shortest)
        sweep(rows, centre, stop, shortest, rss)
        # The largest count is only ever needed for the whole series.
        for count in range(1, min(len(best) - (not final), latest // shortest + 1)):
            first = count * shortest
            least, where = _least_sum(best[count - 1][first : latest + 1], rss[first : latest + 1])
            best[count, stop] = least
            starts[count, stop] = first + where


def stack_rows(y: Floats, x: Floats) -> Floats:
    """The regressors and the response side by side, as the kernels take them."""
    return np.ascontiguousarray(np.column_stack([x, y]), dtype=np.float64)


def tail_costs(rows: Floats) -> Floats:
    """The residual sum of squares of ``rows[start:]``, for each start from 0 to the length."""
    rss = np.zeros(len(rows) + 1)
    if len(rows):
        sweep(np.ascontiguousarray(rows), has_intercept(rows[:, :-1]), len(rows), 0, rss)
    return rss


def head_costs(rows: Floats) -> Floats:
    """The residual sum of squares of ``rows[:stop]``, for each stop from 0 to the length."""
    return tail_costs(rows[::-1])[::-1]


def split_costs(y: Floats, x: Floats) -> Floats:
    """The residual sum of squares with one break, at each position from 0 to the length."""
    rows = stack_rows(y, x)
    return head_costs(rows) + tail_costs(rows)


def cost_table(
    rows: Floats,
    max_breaks: int,
    shortest: int,
    shortest_last: int,
    *,
    step: int = 1,
) -> tuple[Floats, Integers]:
    """By count and stop: the least cost of ``rows[:stop]``, and where its last segment starts.

    Breaks fall on multiples of ``step``, as the shortest lengths must. What is not needed for
    the whole series is left infinite.
    """
    n, width = rows.shape
    best = np.full((max_breaks + 1, n + 1), np.inf)
    starts = np.zeros((max_breaks + 1, n + 1), dtype=np.int64)
    best[0, ::step] = head_costs(rows)[::step]
    centre = has_intercept(rows[:, :-1])

    def relax(stops: Integers) -> None:
        stops = np.ascontiguousarray(stops)
        _relax(rows, centre, stops, shortest, shortest_last, best, starts)

    if max_breaks > 1:
        stops = np.arange(2 * shortest, n - shortest_last + 1, step)
        # Stops less than a segment apart do not depend on each other.
        wave = shortest // step
        threads = min(_cores(), wave, wave * n * width**2 // (2 * _WORK_PER_THREAD))
        if threads < 2:
            relax(stops)
        else:
            with ThreadPoolExecutor(threads) as pool:
                for first in range(0, len(stops), wave):
                    together = stops[first : first + wave]
                    list(pool.map(relax, [together[i::threads] for i in range(threads)]))
    if max_breaks:
        relax(np.array([n]))
    return best, starts


def read_partitions(best: Floats, starts: Integers) -> Partitions:
    """Follow a cost table back from the end of the series."""
    indices = []
    for count in range(len(best)):
        found = [best.shape[1] - 1]
        for remaining in range(count, 0, -1):
            found.append(int(starts[remaining, found[-1]]))
        indices.append(tuple(found[:0:-1]))
    return Partitions(best[:, -1].copy(), tuple(indices))


def optimal_partitions(
    y: Floats, x: Floats, max_breaks: int, min_segment: int, min_last: int | None = None
) -> Partitions:
    """The exact optima for 0 to ``max_breaks`` breaks in all coefficients of ``y`` on ``x``.

    Segments have at least ``min_segment`` rows; the last may be as short as ``min_last``.

    >>> y = np.array([0.0, 0, 0, 4, 4, 4, 4, 9, 9])
    >>> optimal_partitions(y, np.ones((9, 1)), 2, 2).indices
    ((), (7,), (3, 7))
    """
    min_segment = int(min_segment)
    min_last = min_segment if min_last is None else int(min_last)
    if min(min_segment, min_last) < 1:
        raise ValueError("a segment needs at least one row")
    room = max(min(max_breaks, (len(y) - min_last) // min_segment), 0)
    return read_partitions(*cost_table(stack_rows(y, x), room, min_segment, min_last))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
