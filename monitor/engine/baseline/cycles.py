"""Gives a series a cycle: chooses its bins, and fills its ring from what is remembered."""

import math
from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Record
from monitor.engine.baseline.memory import Means, bucketed, local_times, recalled, start_ring
from monitor.engine.series.layout import BY_ROWS, CALENDAR, COARSE, MEDIUM, MONTHLY
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, SECOND

# Faster feeds share bins: five minutes of a day, or one minute where a job needs it.
_BINS_IN_A_DAY, _BINS_FOR_A_DAILY_JOB, _MOST_BINS = 288, 1_440, 720
_BUCKETS_OF_DAYS, _FEWEST_DAYS, _MOST_DAYS = 4_032, 8, 42
_DAILY_ROWS_KEPT = 140
_FEWEST_REPEATS, _BUCKETS_OF_REPEATS = 6, 600


def step_of(series: Series, clock: int) -> float:
    """The distance between rows on a cycle's clock."""
    return float(SECOND) if clock == BY_ROWS else series.usual_step()


def bins_in_a_day(step: float, is_job: bool = False) -> int:
    """One step a bin, or as few whole steps as the bins allow."""
    most = min(_BINS_FOR_A_DAILY_JOB if is_job else _BINS_IN_A_DAY, max(round(DAY / step), 1))
    fitting = [n for n in range(most, most // 2, -1) if DAY // SECOND % n == 0] or [1]
    return next((n for n in fitting if DAY / n % step == 0), fitting[0])


def add_cycle(
    series: Series, clock: int, period: float, bins: int = 0, earlier: Sequence[Means] = ()
) -> Record:
    """``earlier`` are further means on the cycle's own clock, finer than the series' rings."""
    step = step_of(series, clock)
    if clock == MONTHLY:
        cycle = series.add_cycle(0)
        cycle["clock"], cycle["bins"], cycle["width"], cycle["period"] = clock, 31, DAY, period
        return cycle
    if clock == CALENDAR:
        bins = bins or bins_in_a_day(step)
        days = min(max(_BUCKETS_OF_DAYS // bins, _FEWEST_DAYS), _MOST_DAYS)
        width, size = DAY // bins, bins * days if bins > 1 else _DAILY_ROWS_KEPT
    else:
        rows = period / step
        bins = max(round(rows / math.ceil(rows / _MOST_BINS - 1e-6)), 2)
        width, size = (
            max(round(period / bins), 1),
            bins * max(_FEWEST_REPEATS, _BUCKETS_OF_REPEATS // bins),
        )
    cycle = series.add_cycle(size)
    cycle["clock"], cycle["bins"], cycle["period"] = clock, bins, period
    cycle["interpolates"] = abs(width - step) > 0.01 * step and bins > 1
    _fill(series, cycle, width, step, earlier)
    return cycle


def _fill(series: Series, cycle: Record, width: int, step: float, earlier: Sequence[Means]) -> None:
    """Each moment comes from the finest memory of it."""
    track, calendar, clock = series.track, series.cohort.calendar, int(cycle["clock"])
    rows, size = series.rows_on_this_clock(), int(cycle["buckets"])
    places = rows.indices * SECOND if clock == BY_ROWS else rows.microseconds
    if clock == CALENDAR:
        places = local_times(track, calendar, places)
    origin = rows.raw[-1]
    start_ring(cycle, int(places[-1]), step, width, origin)
    cycle["filled"], cycle["blurred_until"] = 1, cycle["head"] - size
    start = int(cycle["anchor"]) + (int(cycle["head"]) - size) * width
    means = bucketed(places, rows.raw - origin, start, width, size)
    rings = (
        [] if clock == BY_ROWS else [w for w in (MEDIUM, COARSE) if series.memory(w)[0]["width"]]
    )
    for source in (*earlier, *(recalled(series, which) for which in rings)):
        if not len(source.values):
            continue
        centres = source.centres
        if clock == CALENDAR and source.clock != CALENDAR:
            centres = local_times(track, calendar, centres)
        if source.width > width:
            wanted = start + width * np.arange(size) + width // 2
            copied = np.interp(wanted, centres, source.values - origin)
            copied[
                np.abs(2 * wanted - centres[0] - centres[-1]) > np.ptp(centres) + source.width
            ] = np.nan
        else:
            copied = bucketed(centres, source.values - origin, start, width, size)
        known = np.flatnonzero(~np.isnan(means))
        end = known[0] if len(known) else size
        means[:end] = copied[:end]
        if source.width > width and not np.isnan(copied[:end]).all():
            cycle["blurred_until"] = max(cycle["blurred_until"], cycle["head"] - size + end)
            cycle["blur"] = -(-source.width // width)
    known = np.flatnonzero(~np.isnan(means))
    cycle["first"] = cycle["head"] - size + (known[0] if len(known) else size)
    series.ring_of(cycle)[:] = np.roll(means.clip(-1e37, 1e37), int(cycle["head"]) % size)
