"""Looks for a cycle in a series that declares none: a week, a day, or a scheduled job's."""

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from monitor.engine.baseline.rings import fill_ring, unroll
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.layout import COARSE, DAY, FINE, HOUR, WEEK
from offline.seasonal.repetition import FOUND, KEPT, cycle_evidence

_WIDTHS = [DAY // parts for parts in (48, 24, 12, 8, 6, 4, 3, 2, 1)]
_SCHEDULES = [HOUR // parts for parts in (60, 12, 6, 4, 2, 1)]
# A faster cycle is over before it could be confirmed as a break.
_FEWEST_ROWS_A_CYCLE = 48
_BUCKETS_A_CYCLE = 24
# In fading alarms: two in quick succession, or more.
_RESTLESS = 1.7
# The share of the spread that the lags leave unexplained.
_PERSISTENT = 0.8


def _start_coarse_ring(cohort: Cohort, slot: int) -> None:
    track, dial = cohort.track(slot), cohort.arrays.dials[slot, COARSE]
    rows = cohort.rows(slot, track["count"] - track["timed"], with_left_out=True)
    values, pace = rows.values + rows.offsets, float(track["pace"])
    width = next((width for width in _WIDTHS if width >= 0.9 * pace), DAY)
    # Half a step early, so that jitter does not carry observations across the buckets' edges.
    dial["anchor"] = rows.microseconds[0] - int(min(pace, width)) // 2
    dial["width"], dial["origin"] = width, values[-1]
    dial["head"] = dial["first"] = dial["filled"] = dial["total"] = 0
    fill_ring(dial, cohort.arrays.coarse[slot], rows.microseconds, values)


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


def _suspected_schedules(cohort: Cohort, slot: int) -> list[int]:
    """A cycle shows as repeated alarms, or as persistence; other series are spared the search."""
    track, state = cohort.track(slot), cohort.watchers.states[slot]
    if track["unrest"] <= _RESTLESS and state["noise"] >= _PERSISTENT * state["spread"]:
        return []
    return [period for period in _SCHEDULES if period >= _FEWEST_ROWS_A_CYCLE * track["pace"]]


def _find_schedule(cohort: Cohort, slot: int, known: list[int]) -> list[int]:
    """A cycle of an hour or less."""
    track = cohort.track(slot)
    if known and known[0] in _SCHEDULES:
        dial = cohort.arrays.dials[slot, FINE]
        means = unroll(dial, cohort.fine_ring(slot))
        times = np.arange(len(means)) * int(dial["width"])
        return known if _evidence(times, means, known[0]) >= KEPT else []
    if not (periods := _suspected_schedules(cohort, slot)):
        return []
    rows = cohort.rows(slot, track["count"] - track["timed"], with_left_out=True)
    values = rows.values + rows.offsets
    evidence = [_evidence(rows.microseconds, values - values[-1], period) for period in periods]
    return [periods[int(np.argmax(evidence))]] if max(evidence) >= FOUND else []


def find_periods(cohort: Cohort, slot: int) -> list[int]:
    """The longest cycle that shows something beyond the shorter ones, if there is any."""
    dial = cohort.arrays.dials[slot, COARSE]
    if dial["width"] == 0:
        _start_coarse_ring(cohort, slot)
    known = cohort.notes[slot].periods if slot in cohort.notes else []
    means, day = unroll(dial, cohort.arrays.coarse[slot]), DAY // int(dial["width"])
    if cycle_evidence(means, 7 * day, day) >= (KEPT if WEEK in known else FOUND):
        return [WEEK]
    if known and known[0] >= DAY:
        return [DAY] if cycle_evidence(means, day, 1) >= KEPT else []
    schedule = _find_schedule(cohort, slot, known)
    unit = max(max(schedule, default=0) // int(dial["width"]), 1)
    return [DAY] if cycle_evidence(means, day, unit) >= FOUND else schedule


def search_if_suspected(cohort: Cohort, slot: int) -> None:
    """A short cycle must be found while its repeats are still in the history."""
    track = cohort.track(slot)
    if (
        cohort.watch.model.period is None
        and not track["buckets"]
        and _suspected_schedules(cohort, slot)
    ):
        track["cycle_due"] = track["count"]


def rows_until_next_search(cohort: Cohort, slot: int) -> int:
    """The first search is at two days. They grow rarer as a series ages without a cycle."""
    track, dial = cohort.track(slot), cohort.arrays.dials[slot, COARSE]
    width = int(dial["width"])
    age = int(dial["head"]) * width
    wait = 2 * DAY - age + width if age < 2 * DAY else min(max(age // 3, DAY // 4), 8 * DAY)
    fewest = min(24 + int(track["count"]) // 16, 200)
    return int(min(max(wait / max(float(track["pace"]), 1.0), fewest), 100_000))
