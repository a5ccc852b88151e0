"""Reads a series' ring of recent observations back in order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, lean
from detectors.online.watching import Observations
from monitor.engine.baseline.rings import Ring
from monitor.engine.series.cycle_buffer import starts
from monitor.engine.series.layout import MICROSECONDS, Tracks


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

    def between(self, first: int, end: int) -> "Rows":
        """The rows at these positions."""
        if (first, end) == (0, len(self.values)):
            return self
        return Rows._make(np.ascontiguousarray(column[..., first:end]) for column in self)

    @property
    def stretch(self) -> Observations:
        """What a model is learnt from."""
        return self.seconds, self.values, self.scales, self.regressors


@lean
def _copy_rows(
    track: Record,
    history: NDArray[Any],
    regressors: Floats,
    buffers: Ring,
    with_left_out: bool,
    whole: Integers,
    real: Floats,
) -> int:
    """Fill the two tables from their ends, newest row first; return the first place used."""
    length, n = len(history), int(whole.shape[1])
    offsets, scales, _, _ = starts(track, length)
    index, position = track.last_index, track.count % length
    for count in range(track.count - 1, track.count - 1 - n, -1):
        position = (position or length) - 1
        row = history[position]
        if with_left_out or not row.is_left_out:
            n -= 1
            offset = buffers[offsets + position] if track.buckets else 0.0
            real[0, n], real[1, n], real[2, n] = row.time / MICROSECONDS, row.value - offset, offset
            real[3, n] = buffers[scales + position] if track.buckets else 1.0
            whole[0, n], whole[1, n], whole[2, n] = count, index, row.time
            for j in range(regressors.shape[1]):
                real[4 + j, n] = regressors[position, j]
        index -= 1 + np.int64(row.skipped)
    return n


def read_rows(arrays: Tracks, buffers: Ring, slot: int, first: int, with_left_out: bool) -> Rows:
    """The rows from count ``first`` on, as far as they are still remembered."""
    track, history, regressors = arrays.tracks[slot], arrays.history[slot], arrays.regressors[slot]
    n = max(min(int(track["count"]) - max(first, 0), len(history)), 0)
    whole, real = np.empty((3, n), np.int64), np.empty((4 + regressors.shape[1], n))
    start = _copy_rows(track, history, regressors, buffers, with_left_out, whole, real)
    whole, real = whole[:, start:], real[:, start:]
    return Rows(whole[0], whole[1], whole[2], real[0], real[1], real[2], real[3], real[4:].copy())
