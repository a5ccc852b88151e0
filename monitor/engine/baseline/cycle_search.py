"""Looks for a cycle in a series that declares none: a week, a day, or a scheduled job's."""

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from monitor.engine.baseline.rings import fill_ring, unroll
from monitor.engine.series.layout import COARSE, DAY, FINE, HOUR, WEEK
from monitor.engine.series.series import Series
from offline.seasonal.repetition import FOUND, KEPT, cycle_evidence

_WIDTHS = [DAY // parts for parts in (48, 24, 12, 8, 6, 4, 3, 2, 1)]
_SCHEDULES = [HOUR // parts for parts in (60, 12, 6, 4, 2, 1)]
# A faster cycle is over before it could be confirmed as a break.
_FEWEST_ROWS_A_CYCLE = 48
_BUCKETS_A_CYCLE = 24
# In fading alarms: two in quick succession, or more.
_REPEATED_ALARMS = 1.7
# The share of the spread that the lags leave unexplained.
_PERSISTENT = 0.8


def _start_coarse_ring(series: Series) -> None:
    track, cursor = series.track, series.cohort.arrays.cursors[series.slot, COARSE]
    rows = series.rows(track["count"] - track["timed"], with_left_out=True)
    values, pace = rows.values + rows.offsets, float(track["pace"])
    width = next((width for width in _WIDTHS if width >= 0.9 * pace), DAY)
    # Half a step early, so that jitter does not carry observations across the buckets' edges.
    cursor["anchor"] = rows.microseconds[0] - int(min(pace, width)) // 2
    cursor["width"], cursor["origin"] = width, values[-1]
    cursor["head"] = cursor["first"] = cursor["filled"] = cursor["total"] = 0
    fill_ring(cursor, series.cohort.arrays.coarse[series.slot], rows.microseconds, values)


def _evidence(times: Integers, values: Floats, period: int) -> float:
    is_known = ~np.isnan(values)
    if not is_known.any():
        return 0.0
    buckets = (times[-1] - times[is_known]) * _BUCKETS_A_CYCLE // period
    # After a long gap, only the rows since then are compared.
    is_recent = (buckets >= 0) & (buckets < len(times))
    counts = np.bincount(buckets[is_recent])
    totals = np.bincount(buckets[is_recent], values[is_known][is_recent])
    means = totals / np.where(counts, counts, np.nan)
    return cycle_evidence(means[::-1].copy(), _BUCKETS_A_CYCLE, 1)


def _suspected_schedules(series: Series) -> list[int]:
    """A cycle shows as repeated alarms, or as persistence; other series are spared the search."""
    track, state = series.track, series.state
    if (
        track["recent_alarms"] <= _REPEATED_ALARMS
        and state["noise"] >= _PERSISTENT * state["spread"]
    ):
        return []
    return [period for period in _SCHEDULES if period >= _FEWEST_ROWS_A_CYCLE * track["pace"]]


def _find_schedule(series: Series, known: list[int]) -> list[int]:
    """A cycle of an hour or less."""
    track = series.track
    if known and known[0] in _SCHEDULES:
        cursor = series.cohort.arrays.cursors[series.slot, FINE]
        means = unroll(cursor, series.cycle.ring)
        times = np.arange(len(means)) * int(cursor["width"])
        return known if _evidence(times, means, known[0]) >= KEPT else []
    if not (periods := _suspected_schedules(series)):
        return []
    rows = series.rows(track["count"] - track["timed"], with_left_out=True)
    values = rows.values + rows.offsets
    evidence = [_evidence(rows.microseconds, values - values[-1], period) for period in periods]
    return [periods[int(np.argmax(evidence))]] if max(evidence) >= FOUND else []


def find_periods(series: Series) -> list[int]:
    """The longest cycle that shows something beyond the shorter ones, if there is any."""
    cursor = series.cohort.arrays.cursors[series.slot, COARSE]
    if cursor["width"] == 0:
        _start_coarse_ring(series)
    known = series.notes.periods if series.slot in series.cohort.notes else []
    means, day = (
        unroll(cursor, series.cohort.arrays.coarse[series.slot]),
        DAY // int(cursor["width"]),
    )
    if cycle_evidence(means, 7 * day, day) >= (KEPT if WEEK in known else FOUND):
        return [WEEK]
    if known and known[0] >= DAY:
        return [DAY] if cycle_evidence(means, day, 1) >= KEPT else []
    schedule = _find_schedule(series, known)
    unit = max(max(schedule, default=0) // int(cursor["width"]), 1)
    return [DAY] if cycle_evidence(means, day, unit) >= FOUND else schedule


def search_if_suspected(series: Series) -> None:
    """A short cycle must be found while its repeats are still in the history."""
    track = series.track
    if series.watch.model.period is None and not track["buckets"] and _suspected_schedules(series):
        track["cycle_due"] = track["count"]


def rows_until_next_search(series: Series) -> int:
    """The first search is at two days. They grow rarer as a series ages without a cycle."""
    track, cursor = series.track, series.cohort.arrays.cursors[series.slot, COARSE]
    width = int(cursor["width"])
    age = int(cursor["head"]) * width
    wait = 2 * DAY - age + width if age < 2 * DAY else min(max(age // 3, DAY // 4), 8 * DAY)
    fewest = min(24 + int(track["count"]) // 16, 200)
    return int(min(max(wait / max(float(track["pace"]), 1.0), fewest), 100_000))
