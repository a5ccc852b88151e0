"""Reads a series' long memory: its rings of bucket means, less the cycles that are known."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, kernel
from monitor.engine.baseline.forecast import combined, local_time
from monitor.engine.baseline.rings import Ring, fill_ring, unroll
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import (
    BY_ROWS,
    BY_TIME,
    CALENDAR,
    COARSE,
    DAYS,
    MEDIUM,
    Calendar,
)
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, SECOND

_COARSE_WIDTHS = [DAY // parts for parts in (48, 24, 12, 8, 6, 4, 3, 2, 1)]
_ROWS_IN_A_MEDIUM_BUCKET = 20
_MOST_SAMPLES = 30


class Means(NamedTuple):
    """Evenly spaced means, NaN where there is none. ``start`` is where the first one begins."""

    values: Floats
    start: int
    width: int
    clock: int = BY_TIME

    @property
    def centres(self) -> Integers:
        return self.start + self.width * np.arange(len(self.values)) + self.width // 2


def means_of(cursor: Record, ring: Ring, clock: int = BY_TIME) -> Means:
    """The finished buckets of a ring."""
    values, width = unroll(cursor, ring) + cursor["origin"], int(cursor["width"])
    start = int(cursor["anchor"]) + (int(cursor["head"]) - len(values)) * width
    return Means(values, start, width, clock)


def recalled(series: Series, which: int) -> Means:
    """One of the series' own rings."""
    return means_of(*series.memory(which), CALENDAR if which == DAYS else BY_TIME)


def bucketed(places: Integers, values: Floats, start: int, width: int, size: int) -> Floats:
    """The mean of the values in each of ``size`` buckets from ``start`` on."""
    buckets = (places - start) // width
    is_known = (buckets >= 0) & (buckets < size) & ~np.isnan(values)
    counts = np.bincount(buckets[is_known], minlength=size)
    totals = np.bincount(buckets[is_known], values[is_known], minlength=size)
    return np.asarray(totals / np.where(counts, counts, np.nan))


def anchor_for(place: int, step: float, width: int) -> int:
    """Half a step early, so that jitter does not carry observations across the buckets' edges."""
    unit = max(int(min(step, width)), 1)
    return place % unit - unit // 2


def start_ring(cursor: Record, place: int, step: float, width: int, origin: float) -> None:
    """Make a ring empty, with ``place`` in its open bucket."""
    cursor["anchor"], cursor["width"], cursor["origin"] = (
        anchor_for(place, step, width),
        width,
        origin,
    )
    cursor["head"] = cursor["first"] = (place - cursor["anchor"]) // width
    cursor["total"] = cursor["filled"] = 0


def keep_memory(series: Series) -> None:
    """Start the rings once the series' pace is known, and add the days that have ended."""
    track, pace = series.track, float(series.track["pace"])
    coarse = next((width for width in _COARSE_WIDTHS if width >= 0.9 * pace), DAY)
    for which in (COARSE, MEDIUM):
        is_wanted = which == COARSE or 0 < 10 * pace < _COARSE_WIDTHS[0]
        if is_wanted and not series.memory(which)[0]["width"]:
            if which == MEDIUM:
                series.add_medium_ring()
            cursor, ring = series.memory(which)
            rows, step = series.rows_on_this_clock(), series.usual_step()
            width = coarse if which == COARSE else round(_ROWS_IN_A_MEDIUM_BUCKET * step)
            start_ring(cursor, int(rows.microseconds[0]), step, width, rows.raw[-1])
            fill_ring(cursor, ring, rows.microseconds, rows.raw)
    means, (cursor, ring) = recalled(series, COARSE), series.memory(DAYS)
    is_new = (means.centres > track["days_until"]) & ~np.isnan(means.values)
    if is_new.any():
        times = means.centres[is_new]
        places = local_times(track, series.cohort.calendar, times)
        if not cursor["width"]:
            start_ring(cursor, int(places[0]), means.width, DAY, means.values[is_new][0])
        fill_ring(cursor, ring, places, means.values[is_new])
        track["days_until"] = times[-1]


@kernel
def local_times(track: Record, calendar: Calendar, times: Integers) -> Integers:
    places = np.empty(len(times), np.int64)
    for t in range(len(times)):
        places[t] = local_time(track, calendar, times[t])
    return places


def less_cycles(
    series: Series, means: Means, without: int = -1, *, keeps_scale: bool = False
) -> Floats:
    """The means less every fitted cycle but one. With ``keeps_scale`` nothing is divided."""
    track, cycles = series.track, series.cycles
    others = [c for number, c in enumerate(cycles) if c["is_fitted"] and number != without]
    if not others or np.isnan(means.values).all():
        return means.values
    finest = max(
        min(int(c["width"]) for c in others), 1 if means.clock == BY_ROWS else int(track["pace"])
    )
    samples = min(max(round(means.width / finest), 1), _MOST_SAMPLES)
    apart = ((np.arange(samples) + 0.5) / samples - 0.5) * means.width
    times = means.centres
    places = local_times(track, series.cohort.calendar, times)
    if means.clock >= CALENDAR:
        times, places = 2 * times - places, times
    times, places = ((each[:, None] + apart.astype(np.int64)).ravel() for each in (times, places))
    moments, pool = (times, places, (times + SECOND // 2) // SECOND), series.cohort.buffers.values
    both = _forecasts(track, cycles, pool, moments, False, without)
    offsets, gains = both.reshape(2, -1, samples).mean(axis=2)
    values = means.values - offsets
    if keeps_scale:
        return np.asarray(values - np.nanmean(values) * (gains - 1))
    return np.asarray(values / np.where(gains > 0.1, gains, np.nan))


@kernel
def _forecasts(
    track: Record,
    cycles: NDArray[Any],
    pool: Ring,
    moments: tuple[Integers, Integers, Integers],
    as_day_off: bool,
    without: int,
) -> Floats:
    times, places, indices = moments
    both = np.empty((2, len(times)))
    for t in range(len(times)):
        moment = times[t], places[t], indices[t]
        both[0, t], both[1, t], _ = combined(track, cycles, pool, moment, as_day_off, without)
    return both


def forecasts(
    series: Series, rows: Rows, *, as_day_off: bool = False, without: int = -1, track: Record = None
) -> tuple[Floats, Floats]:
    """The offsets and gains that these rows would have under another baseline."""
    track = series.track if track is None else track
    times, indices = np.array(rows.microseconds), np.array(rows.indices)
    moments = times, local_times(track, series.cohort.calendar, times), indices
    pool = series.cohort.buffers.values
    offsets, gains = _forecasts(track, series.cycles, pool, moments, as_day_off, without)
    return offsets, gains


def on_clock(series: Series, time: int, clock: int) -> float:
    """Where a recent time lies on the clock that a ring follows."""
    track = series.track
    if clock == BY_ROWS:
        rows_ago = (track["last_time"] - time) / max(track["pace"], 1.0)
        return float((track["last_index"] - rows_ago) * SECOND)
    if clock >= CALENDAR:
        return int(local_times(track, series.cohort.calendar, np.array([time]))[0])
    return time


def rewrite_memory(series: Series, until: int, change: Callable[[Means], Floats]) -> None:
    """Replace what each ring holds from before the time ``until``."""
    rings = [
        (*series.memory(which), CALENDAR if which == DAYS else BY_TIME)
        for which in (COARSE, MEDIUM, DAYS)
    ]
    rings += [
        (cycle, series.ring_of(cycle), int(cycle["clock"]))
        for cycle in series.cycles
        if cycle["buckets"]
    ]
    track = series.track
    for cursor, ring, clock in rings:
        if not cursor["width"]:
            continue
        means, edge = means_of(cursor, ring, clock), on_clock(series, until, clock)
        values = np.where(means.centres < edge - track["pace"] / 2, change(means), means.values)
        places = np.arange(cursor["head"] - len(values), cursor["head"]) % len(ring)
        ring[places] = (values - cursor["origin"]).clip(-1e37, 1e37)
