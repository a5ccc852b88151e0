"""One break at a time: the best split of a stretch, and Bai's (1997) repartition."""

from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.partition import split_costs
from offline.stability.split_scores import split_gains

# Each pass lowers the sum of squares; two or three settle it in practice.
_MOST_PASSES = 20


def best_split(y: Floats, x: Floats, fixed: Floats, min_segment: int) -> int | None:
    """The least-squares position of one break, or None if two regimes do not fit."""
    if len(y) < 2 * min_segment or len(y) <= 2 * x.shape[1] + fixed.shape[1]:
        return None
    costs = -split_gains(y, x, fixed) if fixed.shape[1] else split_costs(y, x)
    return min_segment + int(np.argmin(costs[min_segment : len(y) - min_segment + 1]))


def repartition(
    y: Floats, x: Floats, positions: Sequence[int], min_segment: int
) -> tuple[int, ...]:
    """Date each break again on the rows between its neighbours, until none moves."""
    edges = [0, *positions, len(y)]
    settled: set[tuple[int, int]] = set()
    for _ in range(_MOST_PASSES):
        for i in range(1, len(edges) - 1):
            start, stop = edges[i - 1], edges[i + 1]
            if (start, stop) not in settled:
                settled.add((start, stop))
                split = best_split(y[start:stop], x[start:stop], x[start:stop, :0], min_segment)
                edges[i] = edges[i] if split is None else start + split
    return tuple(edges[1:-1])
