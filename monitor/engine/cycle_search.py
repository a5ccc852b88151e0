"""Looks for a daily or weekly cycle in a series that declares none."""

from monitor.engine.cohort import Cohort
from monitor.engine.layout import COARSE, DAY, WEEK
from monitor.engine.rings import fill_ring, unroll
from offline.cycles.evidence import FOUND, KEPT, cycle_evidence

_WIDTHS = [DAY // parts for parts in (48, 24, 12, 8, 6, 4, 3, 2, 1)]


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


def find_periods(cohort: Cohort, slot: int) -> list[int]:
    """A week if the days differ from each other in a way that repeats, else a day, else none."""
    dial = cohort.arrays.dials[slot, COARSE]
    if dial["width"] == 0:
        _start_coarse_ring(cohort, slot)
    known = cohort.notes[slot].periods if slot in cohort.notes else []
    means, day = unroll(dial, cohort.arrays.coarse[slot]), DAY // int(dial["width"])
    if cycle_evidence(means, 7 * day, day) >= (KEPT if WEEK in known else FOUND):
        return [WEEK]
    return [DAY] if cycle_evidence(means, day, 1) >= (KEPT if known else FOUND) else []


def rows_until_next_search(cohort: Cohort, slot: int) -> int:
    """The first search is at two days. They grow rarer as a series ages without a cycle."""
    track, dial = cohort.track(slot), cohort.arrays.dials[slot, COARSE]
    width = int(dial["width"])
    age = int(dial["head"]) * width
    wait = 2 * DAY - age + width if age < 2 * DAY else min(max(age // 3, DAY // 4), 8 * DAY)
    fewest = min(24 + int(track["count"]) // 16, 200)
    return int(min(max(wait / max(float(track["pace"]), 1.0), fewest), 100_000))
