"""Least-squares breaks in a series too long for the exact search, whose time is quadratic.

The rows are cut into blocks, the exact optimum is found among breaks between blocks, and each
break is then dated to the row. Only a regime shorter than a block or two can be missed.
"""

from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.regression import centred, has_intercept, segments
from offline.dating.partition import (
    Partitions,
    cost_table,
    optimal_partitions,
    read_partitions,
    stack_rows,
    tail_costs,
)
from offline.dating.splitting import repartition

# The exact search is left when rows x (coefficients + 1) passes this: some seconds of work.
EXACT_SIZE = 60_000
_BLOCKS = 2_000


def scalable_partitions(y: Floats, x: Floats, max_breaks: int, min_segment: int) -> Partitions:
    """The exact optima where they can be afforded, else those of the search by blocks."""
    if max_breaks < 2 or len(y) * (x.shape[1] + 1) <= EXACT_SIZE:
        return optimal_partitions(y, x, max_breaks, min_segment)
    return coarse_partitions(y, x, max_breaks, min_segment)


def coarse_partitions(
    y: Floats, x: Floats, max_breaks: int, min_segment: int, blocks: int = _BLOCKS
) -> Partitions:
    """Search between about ``blocks`` blocks, then refine."""
    n, width = len(y), x.shape[1] + 1
    # With a multiple of the number of regimes, whatever fits in rows also fits in blocks.
    blocks = max(min(blocks, n // width) // (max_breaks + 1), 1) * (max_breaks + 1)
    edges = np.arange(blocks + 1) * n // blocks
    rows = stack_rows(y, x)
    shortest = -(-min_segment * blocks // n) * width
    table = cost_table(_summaries(rows, edges.tolist()), max_breaks, shortest, shortest, step=width)
    indices = tuple(
        repartition(y, x, [int(edges[start // width]) for start in starts], min_segment)
        for starts in read_partitions(*table).indices
    )
    rss = [sum(tail_costs(rows[each])[0] for each in segments(found, n)) for found in indices]
    return Partitions(np.array(rss), indices, unproven=tuple(range(2, max_breaks + 1)))


def _summaries(rows: Floats, edges: list[int]) -> Floats:
    """Each block's triangular factor: a few rows with the same cross-products as the block."""
    width = rows.shape[1]
    if has_intercept(rows[:, :-1]):
        rows = centred(rows)
        rows[:, 0] = 1.0
    summaries = np.zeros((len(edges) - 1, width, width))
    for block, (start, stop) in enumerate(pairwise(edges)):
        triangle = np.linalg.qr(rows[start:stop], mode="r")
        summaries[block, : len(triangle)] = triangle
    # Sweeps run backwards, and should meet the row that holds most of a block first.
    return summaries[:, ::-1].reshape(-1, width)
