"""Keeps a series' cycle: decides which periods it has, and fits their profiles as data come in."""

import logging
import math

import numpy as np

from detectors.durations import parse_duration
from detectors.numerics.compiled import Floats, Integers, Record
from detectors.online.state import HABITS
from monitor.engine.baseline.cycle_search import find_periods, rows_until_next_search
from monitor.engine.baseline.rings import Ring, unroll
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.layout import COARSE, DAY, FINE, UNFORECAST

logger = logging.getLogger(__name__)

# A week of five-minute readings. Faster feeds share slots.
_MOST_SLOTS = 2_016
_FEWEST_CYCLES_KEPT, _BUCKETS_FOR_A_FIT = 6, 2_400
_MOST_ROWS_BETWEEN_FITS = 1_000


def tend_cycle(cohort: Cohort, slot: int) -> None:
    """Bring the series' cycle up to date, and say when to come back."""
    track, is_declared = cohort.track(slot), cohort.watch.model.period is not None
    found = [] if is_declared else find_periods(cohort, slot)
    if not (is_declared or found or track["buckets"]):
        track["cycle_due"] = track["count"] + rows_until_next_search(cohort, slot)
        return
    notes, step = cohort.notes[slot], _usual_step(cohort, slot)
    periods = _declared_periods(cohort, slot, step) if is_declared else found
    dial = cohort.arrays.dials[slot, FINE]
    where = track["last_index"] if track["is_by_index"] else track["last_time"]
    if track["is_by_index"]:
        step = 1.0
    is_clock_reset = track["buckets"] and where < dial["anchor"] + dial["head"] * dial["width"]
    if periods != notes.periods or is_clock_reset:
        _rebuild(cohort, slot, periods, step, keeps_ring=not is_clock_reset)
    if periods:
        wait = _fit(cohort, slot, step)
    else:
        wait = _MOST_ROWS_BETWEEN_FITS
        if track["learn_due"] == layout.NEVER:
            logger.warning("%r: the period is too short for its sampling", cohort.name(slot))
            track["learn_due"] = cohort.watch.warmup
    track["cycle_due"] = track["count"] + max(wait, 1)


def _usual_step(cohort: Cohort, slot: int) -> float:
    steps = np.diff(cohort.rows(slot, cohort.track(slot)["count"] - 200).microseconds)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 1.0


def _declared_periods(cohort: Cohort, slot: int, step: float) -> list[int]:
    """Longest first, less any that is too short to show at this sampling."""
    declared, known = cohort.watch.model.period or (), cohort.notes[slot].periods
    if known:
        return known
    if all(isinstance(period, int) for period in declared):
        cohort.track(slot)["is_by_index"] = True
        return sorted({int(period) for period in declared}, reverse=True)
    lengths = {
        round(period * step if isinstance(period, int) else parse_duration(period) * 1e6)
        for period in declared
    }
    return sorted((length for length in lengths if length >= 1.5 * step), reverse=True)


def _bucket_width(periods: list[int], step: float) -> int:
    """A width that divides every period: one step, or as few whole steps as the slots allow."""
    common = math.gcd(*periods)
    steps = max(round(common / step), 1)
    most = max(_MOST_SLOTS * common // periods[0], 1)
    fitting = [n for n in range(min(steps, most), 0, -1) if common % n == 0]
    whole = [n for n in fitting if steps % n == 0 and 2 * n > fitting[0]]
    width = common // (whole or fitting)[0]
    # Periods with almost no common measure are rounded to whole buckets instead.
    return width if periods[0] // width <= 8 * _MOST_SLOTS else -(-periods[0] // _MOST_SLOTS)


def _cycles_in_a_fit(slots: int) -> int:
    return max(_FEWEST_CYCLES_KEPT, _BUCKETS_FOR_A_FIT // slots)


def _readings(dial: Record, ring: Ring, width: int) -> tuple[Integers, Floats]:
    """A ring's means as observations, at least one for each bucket of the given width."""
    means = unroll(dial, ring) + dial["origin"]
    parts = -(-int(dial["width"]) // width)
    centres = np.arange(-len(means) * parts, 0) / parts + dial["head"] + 0.5 / parts
    values = (
        np.interp(centres, np.arange(-len(means), 0) + dial["head"] + 0.5, means)
        if parts > 1 and len(means)
        else means
    )
    return dial["anchor"] + (centres * dial["width"]).astype(np.int64), values


def _rebuild(cohort: Cohort, slot: int, periods: list[int], step: float, keeps_ring: bool) -> None:
    """Give the series a new block, filled from the finest memory that it has of each moment."""
    track, notes, length = cohort.track(slot), cohort.notes[slot], cohort.length
    coarse, dial = cohort.arrays.dials[slot]
    width = _bucket_width(periods, step) if periods else 1
    sources = []
    if periods and coarse["width"]:
        sources.append(_readings(coarse, cohort.arrays.coarse[slot], width))
    if track["buckets"]:
        if periods and keeps_ring:
            sources.append(_readings(dial, cohort.fine_ring(slot), width))
        cohort.arena.give_back(int(track["block"]))
        _restart_regime(cohort, slot)
    track["buckets"], track["slots"], notes.periods = 0, 0, periods
    if not periods:
        return

    rows = cohort.rows(slot, track["count"] - track["timed"], with_left_out=True)
    sources.append((rows.indices if track["is_by_index"] else rows.microseconds, rows.values))
    slots = [round(period / width) for period in periods]
    size = slots[0] * _cycles_in_a_fit(slots[0])
    if periods == [DAY] and cohort.watch.model.period is None:
        size = max(size, 16 * slots[0])  # to start a weekly profile from, should one be found
    latest = int(sources[-1][0][-1])
    dial["anchor"] = latest - int(min(step, width)) // 2
    dial["width"], dial["origin"] = width, rows.values[-1]
    dial["head"], dial["total"], dial["filled"] = 0, 0.0, 1
    means = np.full(size, np.nan)
    for positions, values in sources:
        buckets = (positions - dial["anchor"]) // width + size
        known = (buckets >= 0) & (buckets < size) & ~np.isnan(values)
        counts = np.bincount(buckets[known], minlength=size)
        totals = np.bincount(buckets[known], values[known] - dial["origin"], minlength=size)
        means = np.where(counts > 0, totals / np.maximum(counts, 1), means)
    dial["first"] = int((~np.isnan(means)).argmax()) - size if not np.isnan(means).all() else 0
    notes.blurred_until = -size
    if coarse["width"] > width:
        sharp_from = min(positions[0] for positions, _ in sources[1:] if len(positions))
        notes.blurred_until = int((sharp_from - dial["anchor"]) // width)

    track["block"] = cohort.arena.take(2 * length + size + slots[0] + sum(slots))
    track["buckets"] = size
    block = cohort.arena.block(int(track["block"]))
    block[:], block[length : 2 * length] = 0.0, 1.0
    block[2 * length :][:size] = means.clip(-1e37, 1e37)


def _restart_regime(cohort: Cohort, slot: int) -> None:
    """What is left of the series means something else now, so it is learnt from new rows."""
    track, state = cohort.track(slot), cohort.watchers.states[slot]
    track["phase"], track["regime_position"] = layout.LEARNING, -layout.NEVER
    track["unrest"] = 0.0
    track["regime_start"] = track["comparable_from"] = track["count"]
    track["learn_due"] = track["count"] + max(cohort.watch.warmup // 2, 20)
    for field in ("lags", "memory", "trend", "largest", "resolution", "ratios", *HABITS):
        state[field] = 0


def _fit(cohort: Cohort, slot: int, step: float) -> int:
    """Fit the periods that have been seen twice, and return the rows until the next fit."""
    # Imported here because its filters are slow to load, and many feeds have no cycle.
    from offline.seasonal.profile import fit_cycle, smeared_slots

    track, notes = cohort.track(slot), cohort.notes[slot]
    dial = cohort.arrays.dials[slot, FINE]
    width, size = int(dial["width"]), int(track["buckets"])
    block = cohort.arena.block(int(track["block"]))[2 * cohort.length :]
    means = unroll(dial, block[:size])
    tracked = [round(period / width) for period in notes.periods]
    ripe = [slots for slots in tracked if 2 * slots <= len(means)]
    rows_per_bucket = width / step
    if not ripe or np.count_nonzero(~np.isnan(means)) < 4:
        if not track["slots"][0]:
            track["learn_due"] = layout.NEVER
        return max(math.ceil((2 * tracked[-1] - len(means)) * rows_per_bucket / 2), 4)

    # A longer profile already holds any period that divides its own.
    active = [s for i, s in enumerate(ripe) if all(longer % s for longer in ripe[:i])]
    means = means[-active[0] * _cycles_in_a_fit(active[0]) :]
    sharp = int(dial["head"]) - notes.blurred_until
    if sharp >= 2 * active[0]:
        means = means[-sharp:]
    if np.count_nonzero(~np.isnan(means)) < 4:
        return active[-1]
    latest_break = (int(track["regime_position"]) - int(dial["anchor"])) // width
    first = int(dial["head"]) - len(means)
    cycle = fit_cycle(means, first, active, max(rows_per_bucket, 1), latest_break)
    scales, reach = cycle.scales, int(rows_per_bucket > 1.5)
    if sharp < len(means):
        # Copied means are smoother than measured ones, which says nothing about the noise.
        scales = np.ones(len(scales))
        reach = -(-int(cohort.arrays.dials[slot, COARSE]["width"]) // width) or 1
    if reach:
        recent = cohort.rows(slot, track["count"] - 200, with_left_out=True).values
        noise = float(np.median(np.abs(np.diff(recent))))
        scales = np.where(smeared_slots(cycle.profiles[0], reach, noise), UNFORECAST, scales)
    fitted = np.concatenate([scales, *cycle.profiles])
    block[size : size + len(fitted)] = fitted.clip(-1e37, 1e37)
    slots = active + [0] * (layout.MOST_PERIODS - len(active))
    if slots != track["slots"].tolist():
        track["slots"] = slots
        _restart_regime(cohort, slot)
    cohort.watchers.states[slot]["resolution"] = 1e-5 * np.ptp(cycle.profiles[0])
    wait = max(active[0], len(means) / 4) * rows_per_bucket
    return int(max(min(wait, _MOST_ROWS_BETWEEN_FITS * max(rows_per_bucket, 1)), 24))
