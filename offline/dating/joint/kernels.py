"""The Gaussian likelihood of a partition, from running sums of cross products.

``sums[t]`` is the cross-product matrix of the first t rows of (changing columns, fixed columns,
response), so a partition costs the same whatever the length of the series. A partition is given
by ``edges[:count + 1]`` and by the kind of break at each edge.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Integers, inlined, kernel
from offline.dating.joint.breaks import BOTH, COEFFICIENTS, VARIANCE
from offline.dating.probabilistic.profile import gaussian_log_likelihood

# Columns have a mean square of 1, so a pivot below this per row is what subtraction left behind.
_RESIDUE = 1e-13
_CONVERGED = 1e-8
_MAX_REWEIGHTINGS = 200


@inlined
def _eliminate(work: Floats, block: int, first: int, stop: int, tolerance: float) -> None:
    """Gaussian elimination on an upper triangle. A column with no information gets a zero row."""
    width = work.shape[2]
    for i in range(first, stop):
        pivot = work[block, i, i]
        inverse = 1.0 / pivot if pivot > tolerance else 0.0
        for j in range(i + 1, width):
            ratio = work[block, i, j] * inverse
            for k in range(j, width):
                work[block, j, k] -= ratio * work[block, i, k]
            work[block, i, j] = ratio


@inlined
def _substitute(work: Floats, block: int, first: int, stop: int) -> None:
    """Extend the contrast (minus the coefficients, then 1) that is kept in the last block."""
    for i in range(stop - 1, first - 1, -1):
        value = 0.0
        for j in range(i + 1, work.shape[2]):
            value -= work[block, i, j] * work[-1, 0, j]
        work[-1, 0, i] = value


@kernel
def _weighted_fit(
    sums: Floats, q: int, edges: Integers, kinds: Integers, count: int, work: Floats, state: Floats
) -> None:
    """From each segment's weight in ``state[0]`` to its residual sum of squares in ``state[1]``.

    Each coefficient regime's own columns are eliminated in its block of ``work``; what is left
    of the fixed columns is pooled in block ``count``.
    """
    width = sums.shape[1]
    for block in range(count + 1):
        for i in range(width):
            for j in range(i, width):
                work[block, i, j] = 0.0
    block, mass, total_mass = 0, 0.0, 0.0
    for s in range(count):
        start, stop, weight = edges[s], edges[s + 1], state[0, s]
        mass += weight * stop
        for i in range(width):
            for j in range(i, width):
                work[block, i, j] += weight * (sums[stop, i, j] - sums[start, i, j])
        if s == count - 1 or kinds[s + 1] & COEFFICIENTS:
            _eliminate(work, block, 0, q, _RESIDUE * mass)
            for i in range(q, width - 1):
                for j in range(i, width):
                    work[count, i, j] += work[block, i, j]
            block, mass, total_mass = s + 1, 0.0, total_mass + mass
    _eliminate(work, count, q, width - 1, _RESIDUE * total_mass)
    work[-1, 0, width - 1] = 1.0
    _substitute(work, count, q, width - 1)
    for s in range(count):
        if s == 0 or kinds[s] & COEFFICIENTS:
            _substitute(work, s, 0, q)
        rss = 0.0
        for i in range(width):
            for j in range(width):
                product = sums[edges[s + 1], i, j] - sums[edges[s], i, j]
                rss += work[-1, 0, i] * work[-1, 0, j] * product
        state[1, s] = max(rss, 0.0)


@kernel
def maximise(
    sums: Floats,
    q: int,
    floor: float,
    edges: Integers,
    kinds: Integers,
    count: int,
    work: Floats,
    state: Floats,
) -> float:
    """The log-likelihood of ``count`` segments, alternating between coefficients and variances.

    ``work`` is (count + 2, width, width) or larger and ``state`` (2, count); ``state[0]`` is left
    holding the inverse of each segment's variance.
    """
    weights_matter = False
    for s in range(count):
        state[0, s] = 1.0
        if s > 0 and kinds[s] & VARIANCE and (kinds[s] != BOTH or sums.shape[1] > q + 1):
            weights_matter = True
    value = -math.inf
    for _ in range(_MAX_REWEIGHTINGS):
        _weighted_fit(sums, q, edges, kinds, count, work, state)
        previous, value, first, rss = value, 0.0, 0, 0.0
        for s in range(count):
            rss += state[1, s]
            if s == count - 1 or kinds[s + 1] & VARIANCE:
                rows = edges[s + 1] - edges[first]
                value += gaussian_log_likelihood(rss, rows, floor)
                for member in range(first, s + 1):
                    state[0, member] = 1.0 / max(rss / rows, floor)
                first, rss = s + 1, 0.0
        if not weights_matter or value - previous < _CONVERGED:
            break
    return value


@kernel
def insertion_curve(
    sums: Floats, q: int, floor: float, edges: Integers, kinds: Integers, kind: int, dates: Integers
) -> Floats:
    """The log-likelihood with one more break of ``kind`` at each of ``dates``."""
    size, width = len(edges) + 1, sums.shape[1]
    work, state = np.zeros((size + 1, width, width)), np.zeros((2, size))
    new_edges, new_kinds = np.zeros(size, np.int64), np.zeros(size, np.int64)
    curve = np.zeros(len(dates))
    for at in range(len(dates)):
        date, filled = dates[at], 0
        for e in range(len(edges)):
            if e > 0 and edges[e - 1] < date < edges[e]:
                new_edges[filled], new_kinds[filled] = date, kind
                filled += 1
            new_edges[filled] = edges[e]
            new_kinds[filled] = kinds[e] | kind if edges[e] == date else kinds[e]
            filled += 1
        curve[at] = maximise(sums, q, floor, new_edges, new_kinds, filled - 1, work, state)
    return curve


@kernel
def segment_tables(sums: Floats, floor: float, grid: Integers, shortest: int) -> Floats:
    """Three scores of each segment between two grid points; -inf where it is too short.

    Table COEFFICIENTS - 1 is minus its own regression's RSS, VARIANCE - 1 the log-likelihood of
    the response as it stands, and BOTH - 1 that of its own regression.
    """
    size, width = len(grid), sums.shape[1]
    tables, work = np.zeros((3, size, size)), np.zeros((1, width, width))
    for a in range(size):
        for b in range(size):
            rows = grid[b] - grid[a]
            if rows < shortest:
                tables[0, a, b] = tables[1, a, b] = tables[2, a, b] = -math.inf
                continue
            for i in range(width):
                for j in range(i, width):
                    work[0, i, j] = sums[grid[b], i, j] - sums[grid[a], i, j]
            tables[1, a, b] = gaussian_log_likelihood(work[0, -1, -1], rows, floor)
            _eliminate(work, 0, 0, width - 1, _RESIDUE * grid[b])
            tables[0, a, b] = -max(work[0, -1, -1], 0.0)
            tables[2, a, b] = gaussian_log_likelihood(-tables[0, a, b], rows, floor)
    return tables
