"""Reads a series' ring of recent observations back in order."""

from typing import NamedTuple

import numpy as np

from detectors.compiled import Floats, Integers, kernel
from monitor.engine.layout import MICROSECONDS, Tracks
from monitor.engine.rings import Ring


class Rows(NamedTuple):
    """Observations, oldest first. ``values`` are less ``offsets``, the cycle as it was known."""

    counts: Integers
    indices: Integers
    microseconds: Integers
    seconds: Floats
    values: Floats
    offsets: Floats
    scales: Floats
    regressors: Floats  # one to a row


@kernel
def read_rows(arrays: Tracks, arena: Ring, slot: int, first: int, with_left_out: bool) -> Rows:
    """The rows from count ``first`` on, as far as they are still remembered."""
    track, history = arrays.tracks[slot], arrays.history[slot]
    length, width = len(history), arrays.regressors.shape[2]
    first = max(first, track.count - length, 0)
    n = 0
    for count in range(first, track.count):
        n += with_left_out or not history[count % length].is_left_out
    rows = Rows(
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n),
        np.empty(n),
        np.zeros(n),
        np.ones(n),
        np.empty((width, n)),
    )
    index, position = track.last_index, track.count % length
    for count in range(track.count - 1, first - 1, -1):
        position = (position or length) - 1
        row = history[position]
        if with_left_out or not row.is_left_out:
            n -= 1
            if track.buckets:
                rows.offsets[n] = arena[track.block + position]
                rows.scales[n] = arena[track.block + length + position]
            rows.counts[n], rows.indices[n], rows.microseconds[n] = count, index, row.time
            rows.seconds[n], rows.values[n] = row.time / MICROSECONDS, row.value - rows.offsets[n]
            for j in range(width):
                rows.regressors[j, n] = arrays.regressors[slot, position, j]
        index -= 1 + np.int64(row.skipped)
    return rows
