"""Keeps a series' cycle: decides which periods it has, and fits their profiles as data come in."""

import logging
import math

import numpy as np

from detectors.durations import parse_duration
from detectors.numerics.compiled import Floats, Integers, Record
from monitor.engine.baseline.cycle_search import find_periods, rows_until_next_search
from monitor.engine.baseline.rings import Ring, unroll
from monitor.engine.series import layout
from monitor.engine.series.layout import COARSE, DAY, FINE, UNFORECAST
from monitor.engine.series.series import Series

logger = logging.getLogger(__name__)

# A week of five-minute readings. Faster feeds share bins.
_MOST_BINS = 2_016
_FEWEST_CYCLES_KEPT, _BUCKETS_FOR_A_FIT = 6, 2_400
_MOST_ROWS_BETWEEN_FITS = 1_000


def tend_cycle(series: Series) -> None:
    """Bring the series' cycle up to date, and say when to come back."""
    track, is_declared = series.track, series.watch.model.period is not None
    found = [] if is_declared else find_periods(series)
    if not (is_declared or found or track["buckets"]):
        track["cycle_due"] = track["count"] + rows_until_next_search(series)
        return
    notes, step = series.notes, _usual_step(series)
    periods = _declared_periods(series, step) if is_declared else found
    cursor = series.cohort.arrays.cursors[series.slot, FINE]
    where = track["last_index"] if track["is_by_index"] else track["last_time"]
    if track["is_by_index"]:
        step = 1.0
    is_clock_reset = (
        track["buckets"] and where < cursor["anchor"] + cursor["head"] * cursor["width"]
    )
    if periods != notes.periods or is_clock_reset:
        _rebuild(series, periods, step, keeps_ring=not is_clock_reset)
    if periods:
        wait = _fit(series, step)
    else:
        wait = _MOST_ROWS_BETWEEN_FITS
        if track["learn_due"] == layout.NEVER:
            logger.warning("%r: the period is too short for its sampling", series.name)
            track["learn_due"] = series.watch.warmup
    track["cycle_due"] = track["count"] + max(wait, 1)


def _usual_step(series: Series) -> float:
    steps = np.diff(series.rows(series.track["count"] - 200).microseconds)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 1.0


def _declared_periods(series: Series, step: float) -> list[int]:
    """Longest first, less any that is too short to show at this sampling."""
    declared, known = series.watch.model.period or (), series.notes.periods
    if known:
        return known
    if all(isinstance(period, int) for period in declared):
        series.track["is_by_index"] = True
        return sorted({int(period) for period in declared}, reverse=True)
    lengths = {
        round(period * step if isinstance(period, int) else parse_duration(period) * 1e6)
        for period in declared
    }
    return sorted((length for length in lengths if length >= 1.5 * step), reverse=True)


def _bucket_width(periods: list[int], step: float) -> int:
    """A width that divides every period: one step, or as few whole steps as the bins allow."""
    common = math.gcd(*periods)
    steps = max(round(common / step), 1)
    most = max(_MOST_BINS * common // periods[0], 1)
    fitting = [n for n in range(min(steps, most), 0, -1) if common % n == 0]
    whole = [n for n in fitting if steps % n == 0 and 2 * n > fitting[0]]
    width = common // (whole or fitting)[0]
    # Periods with almost no common measure are rounded to whole buckets instead.
    return width if periods[0] // width <= 8 * _MOST_BINS else -(-periods[0] // _MOST_BINS)


def _cycles_in_a_fit(bins: int) -> int:
    return max(_FEWEST_CYCLES_KEPT, _BUCKETS_FOR_A_FIT // bins)


def _readings(cursor: Record, ring: Ring, width: int) -> tuple[Integers, Floats]:
    """A ring's means as observations, at least one for each bucket of the given width."""
    means = unroll(cursor, ring) + cursor["origin"]
    parts = -(-int(cursor["width"]) // width)
    centres = np.arange(-len(means) * parts, 0) / parts + cursor["head"] + 0.5 / parts
    values = (
        np.interp(centres, np.arange(-len(means), 0) + cursor["head"] + 0.5, means)
        if parts > 1 and len(means)
        else means
    )
    return cursor["anchor"] + (centres * cursor["width"]).astype(np.int64), values


def _rebuild(series: Series, periods: list[int], step: float, keeps_ring: bool) -> None:
    """Give the series a new block, filled from the finest memory that it has of each moment."""
    track, notes = series.track, series.notes
    coarse, cursor = series.cohort.arrays.cursors[series.slot]
    width = _bucket_width(periods, step) if periods else 1
    sources = []
    if periods and coarse["width"]:
        sources.append(_readings(coarse, series.cohort.arrays.coarse[series.slot], width))
    if track["buckets"]:
        if periods and keeps_ring:
            sources.append(_readings(cursor, series.cycle.ring, width))
        series.cohort.buffers.give_back(int(track["block"]))
        _restart_regime(series)
    track["buckets"], track["bins"], notes.periods = 0, 0, periods
    if not periods:
        return

    rows = series.rows(track["count"] - track["timed"], with_left_out=True)
    sources.append((rows.indices if track["is_by_index"] else rows.microseconds, rows.values))
    bins = [round(period / width) for period in periods]
    size = bins[0] * _cycles_in_a_fit(bins[0])
    if periods == [DAY] and series.watch.model.period is None:
        size = max(size, 16 * bins[0])  # to start a weekly profile from, should one be found
    latest = int(sources[-1][0][-1])
    cursor["anchor"] = latest - int(min(step, width)) // 2
    cursor["width"], cursor["origin"] = width, rows.values[-1]
    cursor["head"], cursor["total"], cursor["filled"] = 0, 0.0, 1
    means = np.full(size, np.nan)
    for positions, values in sources:
        buckets = (positions - cursor["anchor"]) // width + size
        known = (buckets >= 0) & (buckets < size) & ~np.isnan(values)
        counts = np.bincount(buckets[known], minlength=size)
        totals = np.bincount(buckets[known], values[known] - cursor["origin"], minlength=size)
        means = np.where(counts > 0, totals / np.maximum(counts, 1), means)
    cursor["first"] = int((~np.isnan(means)).argmax()) - size if not np.isnan(means).all() else 0
    notes.blurred_until = -size
    if coarse["width"] > width:
        sharp_from = min(positions[0] for positions, _ in sources[1:] if len(positions))
        notes.blurred_until = int((sharp_from - cursor["anchor"]) // width)

    series.allocate_cycle(size, bins[0] + sum(bins)).ring[:] = means.clip(-1e37, 1e37)


def _restart_regime(series: Series) -> None:
    """What is left of the series means something else now, so it is learnt from new rows."""
    series.track["regime_position"] = -layout.NEVER
    series.restart(max(series.watch.warmup // 2, 20))


def _fit(series: Series, step: float) -> int:
    """Fit the periods that have been seen twice, and return the rows until the next fit."""
    # Imported here because its filters are slow to load, and many feeds have no cycle.
    from offline.seasonal.profile import fit_cycle, smeared_bins

    track, notes = series.track, series.notes
    cursor = series.cohort.arrays.cursors[series.slot, FINE]
    width = int(cursor["width"])
    means = unroll(cursor, series.cycle.ring)
    tracked = [round(period / width) for period in notes.periods]
    ripe = [bins for bins in tracked if 2 * bins <= len(means)]
    rows_per_bucket = width / step
    if not ripe or np.count_nonzero(~np.isnan(means)) < 4:
        if not track["bins"][0]:
            track["learn_due"] = layout.NEVER
        return max(math.ceil((2 * tracked[-1] - len(means)) * rows_per_bucket / 2), 4)

    # A longer profile already holds any period that divides its own.
    active = [s for i, s in enumerate(ripe) if all(longer % s for longer in ripe[:i])]
    means = means[-active[0] * _cycles_in_a_fit(active[0]) :]
    sharp = int(cursor["head"]) - notes.blurred_until
    if sharp >= 2 * active[0]:
        means = means[-sharp:]
    if np.count_nonzero(~np.isnan(means)) < 4:
        return active[-1]
    latest_break = (int(track["regime_position"]) - int(cursor["anchor"])) // width
    first = int(cursor["head"]) - len(means)
    cycle = fit_cycle(means, first, active, max(rows_per_bucket, 1), latest_break)
    scales, reach = cycle.scales, int(rows_per_bucket > 1.5)
    if sharp < len(means):
        # Copied means are smoother than measured ones, which says nothing about the noise.
        scales = np.ones(len(scales))
        reach = -(-int(series.cohort.arrays.cursors[series.slot, COARSE]["width"]) // width) or 1
    if reach:
        recent = series.rows(track["count"] - 200, with_left_out=True).values
        noise = float(np.median(np.abs(np.diff(recent))))
        scales = np.where(smeared_bins(cycle.profiles[0], reach, noise), UNFORECAST, scales)
    fitted = np.concatenate([scales, *cycle.profiles])
    series.cycle.profiles[: len(fitted)] = fitted.clip(-1e37, 1e37)
    bins = active + [0] * (layout.MOST_PERIODS - len(active))
    if bins != track["bins"].tolist():
        track["bins"] = bins
        _restart_regime(series)
    series.set_resolution(1e-5 * np.ptp(cycle.profiles[0]))
    wait = max(active[0], len(means) / 4) * rows_per_bucket
    return int(max(min(wait, _MOST_ROWS_BETWEEN_FITS * max(rows_per_bucket, 1)), 24))
