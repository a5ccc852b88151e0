"""Reads a series' ring of recent observations back in order, through its present baseline."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, lean
from detectors.online.watching import Observations
from monitor.engine.baseline.forecast import forecast
from monitor.engine.baseline.rings import Ring
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.layout import MICROSECONDS, UNJUDGED, Calendar


class Rows(NamedTuple):
    """Observations, oldest first. ``raw`` is ``offsets + gains * values``."""

    counts: Integers
    indices: Integers
    microseconds: Integers
    seconds: Floats
    values: Floats
    scales: Floats
    raw: Floats
    offsets: Floats
    gains: Floats
    regressors: Floats  # one to a row

    def between(self, first: int, end: int) -> "Rows":
        """The rows at these positions."""
        if (first, end) == (0, len(self.values)):
            return self
        return Rows._make(np.ascontiguousarray(column[..., first:end]) for column in self)

    @property
    def observations(self) -> Observations:
        """What a model is learnt from."""
        return self.seconds, self.values, self.scales, self.regressors


@lean
def _copy_rows(
    track: Record,
    history: NDArray[Any],
    regressors: Floats,
    baseline: tuple[NDArray[Any], Ring, Calendar, float],
    with_left_out: bool,
    whole: Integers,
    real: Floats,
) -> int:
    """Fill the two tables from their ends, newest row first; return the first place used."""
    length, n = len(history), int(whole.shape[1])
    cycles, pool, calendar, level = baseline
    index, position = track.last_index, track.count % length
    for count in range(track.count - 1, track.count - 1 - n, -1):
        position = (position or length) - 1
        row, offset, gain, scale = history[position], 0.0, 1.0, 1.0
        if track.cycles:
            place = count, index, row.time
            offset, gain, scale = forecast(track, cycles, pool, calendar, level, place, row.value)
        if with_left_out or not (row.is_left_out or scale == UNJUDGED):
            n -= 1
            real[0, n], real[1, n] = row.time / MICROSECONDS, (row.value - offset) / gain
            real[2, n], real[3, n], real[4, n], real[5, n] = scale, row.value, offset, gain
            whole[0, n], whole[1, n], whole[2, n] = count, index, row.time
            for j in range(regressors.shape[1]):
                real[6 + j, n] = regressors[position, j]
        index -= 1 + np.int64(row.skipped)
    return n


def read_rows(cohort: Cohort, slot: int, track: Record, first: int, with_left_out: bool) -> Rows:
    """The rows from count ``first`` on, as far as they are still remembered."""
    arrays = cohort.arrays
    history, regressors = arrays.history[slot], arrays.regressors[slot]
    n = max(min(int(track["count"]) - max(first, 0), len(history)), 0)
    whole, real = np.empty((3, n), np.int64), np.empty((6 + regressors.shape[1], n))
    level = float(cohort.watchers.states[slot]["level"])
    baseline = arrays.cycles[slot], cohort.buffers.values, cohort.calendar, level
    start = _copy_rows(track, history, regressors, baseline, with_left_out, whole, real)
    return Rows._make((*whole[:, start:], *real[:6, start:], real[6:, start:].copy()))
