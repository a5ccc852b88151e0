"""Branch and bound over every partition: it improves on a good one, or proves it the best.

A partition is built from the left. What is placed so far is scored exactly, and what remains
can do no better than if every segment had coefficients and a variance of its own.
"""

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from offline.dating.joint.breaks import BOTH, COEFFICIENTS, VARIANCE
from offline.dating.joint.kernels import maximise

# Looking a bound up takes about this share of the time of a fit.
_LOOKUP_COST = 0.02


@kernel
def branch_and_bound(
    sums: Floats,
    q: int,
    floor: float,
    own: Floats,
    ceiling: Floats,
    coefficient_breaks: int,
    variance_breaks: int,
    best: float,
    budget: float,
    found: Integers,
) -> bool:
    """Whether the search ended within ``budget`` fits. A partition above ``best`` is in ``found``.

    ``own[a, b]`` scores rows a to b as a free segment and ``ceiling[r, a]`` the rows from a on with
    at most r breaks. ``found`` starts as zeros, and gets the kind of break at each row.
    """
    n, width, size = len(sums) - 1, sums.shape[1], coefficient_breaks + variance_breaks + 2
    work, state = np.zeros((size + 1, width, width)), np.zeros((2, size))
    edges, kinds = np.zeros(size, np.int64), np.zeros(size, np.int64)
    placed = np.zeros(size)
    left_c, left_v = coefficient_breaks, variance_breaks
    depth = int(1)  # noqa: UP018, RUF046 (a bare literal has `maximise` compiled a second time)
    kinds[1] = BOTH
    while depth > 0 and budget > 0:
        budget -= _LOOKUP_COST
        if kinds[depth] == BOTH:
            # Every kind has been tried here: go on to the next date that may still win.
            edges[depth] += 1
            date = edges[depth]
            if date == n:
                depth -= 1
                left_c += kinds[depth] & COEFFICIENTS
                left_v += (kinds[depth] & VARIANCE) >> 1
                continue
            rest = ceiling[left_c + left_v - 1, date]
            if placed[depth - 1] + own[edges[depth - 1], date] + rest <= best:
                continue
            placed[depth] = maximise(sums, q, floor, edges, kinds, depth, work, state)
            kinds[depth], budget = 0, budget - 1
        kinds[depth] += 1
        next_c = left_c - (kinds[depth] & COEFFICIENTS)
        next_v = left_v - ((kinds[depth] & VARIANCE) >> 1)
        if min(next_c, next_v) < 0:
            continue
        if placed[depth] + ceiling[next_c + next_v, edges[depth]] <= best:
            continue
        if next_c + next_v > 0:
            left_c, left_v, depth = next_c, next_v, depth + 1
            edges[depth], kinds[depth] = edges[depth - 1], BOTH
            continue
        edges[depth + 1], budget = n, budget - 1
        value = maximise(sums, q, floor, edges, kinds, depth + 1, work, state)
        if value > best:
            best = value
            for row in range(n):
                found[row] = 0
            for e in range(1, depth + 1):
                found[edges[e]] = kinds[e]
    return depth == 0
