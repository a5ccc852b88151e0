"""Puts each series in time order, as far as a buffer of a few rows can."""

from bisect import bisect_right
from operator import attrgetter

import numpy as np

from detectors.numerics.compiled import Integers
from monitor.engine.runner import Columns
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.layout import REORDERED
from monitor.engine.series.notes import Waiting


def _as_columns(cohort: Cohort, released: list[tuple[int, Waiting]]) -> tuple[Integers, Columns]:
    rows = [row for _, row in released]
    regressors = np.array([row.regressors for row in rows], np.float64)
    return np.array([slot for slot, _ in released], np.int64), Columns(
        np.array([row.time for row in rows], np.int64),
        np.array([row.value for row in rows], np.float64),
        regressors.reshape(len(rows), len(cohort.watch.model.regressors)),
        [row.label for row in rows],
    )


def reorder(
    cohort: Cohort, slots: Integers, columns: Columns, counts: Integers
) -> tuple[Integers, Columns]:
    """Add the rows to their series' buffers, and return those that overflow, earliest first."""
    released, room = [], cohort.watch.time.reorder
    for row in np.flatnonzero(slots >= 0).tolist():
        slot, time = int(slots[row]), int(columns.times[row])
        waiting = cohort.notes[slot].waiting
        place = bisect_right(waiting, time, key=attrgetter("time"))
        counts[REORDERED] += place < len(waiting)
        value, regressors = float(columns.values[row]), columns.regressors[row].tolist()
        waiting.insert(place, Waiting(time, value, columns.labels[row], regressors))
        while len(waiting) > room:
            released.append((slot, waiting.pop(0)))
    cohort.arrays.tracks["is_changed"][slots[slots >= 0]] = True
    return _as_columns(cohort, released)


def flush(cohort: Cohort, slots: list[int]) -> tuple[Integers, Columns]:
    """Empty the buffers of these series."""
    released = []
    for slot in slots:
        if notes := cohort.notes.get(slot):
            released += [(slot, row) for row in notes.waiting]
            notes.waiting = []
    return _as_columns(cohort, released)
