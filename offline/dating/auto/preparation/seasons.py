"""Take the cycles out of a series, in one of three forms, and find when it is shut."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from detectors.numerics.compiled import Flags, Floats, Integers
from offline.dating.auto.preparation.runs import MANY, NOISE_ROWS, runs_of, within
from offline.seasonal.calendar import weekdays
from offline.seasonal.cycles import Cycle
from offline.seasonal.day_types import days_off
from offline.seasonal.noise import noise_by_height
from offline.seasonal.shapes import (
    cyclic_scale,
    moving_mean,
    phase_means,
    phase_medians,
    running_sums,
)

# The cycle adds to the level, multiplies it, or has a size of its own in each regime.
Form = Literal["added", "proportional", "free"]

# A share of the level, or of the repeats, that counts as next to nothing.
_SLIGHT = 0.05
# A median of so many sees past two odd ones.
_NEIGHBOURS = 5
_LONGEST_HOLIDAY = 5
# Neighbouring phases are pooled up to this many rows.
_ROWS_A_BAND = 60
# One case in a thin share weighs this many times the whole share at the busiest time.
_COARSER = 1.5
# With under one case expected in a row, fewer than this share of the rows have any.
_THIN = 0.63
# As a share of the gap between working days and days off.
_ALIKE = 0.2


@dataclass(frozen=True, eq=False)
class Seasonal:
    """For each row, the series is ``factor`` times the adjusted series, plus ``offset``."""

    offset: Floats
    factor: Floats

    def adjusted(self, values: Floats) -> Floats:
        return (values - self.offset) / self.factor


def cycle_level(values: Floats, cycles: Sequence[Cycle]) -> Floats:
    """The mean of the longest cycle around each row."""
    width = min(round(max(each.period for each in cycles)), len(values))
    return np.asarray(values[0] + moving_mean(running_sums(values - values[0]), width))


def fit_cycles(
    values: Floats, level: Floats, cycles: Sequence[Cycle], form: Form, is_usual: Flags
) -> Seasonal:
    """From the rows that are usual. The others get no cycle."""
    deviations, shape = values - level, np.zeros(len(values))
    if form == "proportional":
        deviations = deviations / np.where(level > 0, level, np.nan)
    deviations = np.where(is_usual, deviations, np.nan)
    if form == "free":
        # The repeats in which the cycle is strong show its shape, however few they are.
        slots, known = cycles[0].slots, np.nan_to_num(deviations)
        sizes = local_size(known, phase_means(known, slots, slots.max() + 1), cycles)
        is_strong = 2 * sizes > np.quantile(sizes, 1 - _SLIGHT)
        if is_strong.any() and sizes[is_strong].min() > 0:
            deviations = (
                deviations * np.median(sizes[is_strong]) / np.where(is_strong, sizes, np.nan)
            )
    for each in cycles:
        shape += each.shape(deviations - shape) if each.is_in_mean else 0.0
    shape *= is_usual
    if form == "proportional":
        return Seasonal(np.zeros(len(values)), np.maximum(1 + shape, _SLIGHT**2))
    return Seasonal(shape, np.ones(len(values)))


def local_size(deviations: Floats, shape: Floats, cycles: Sequence[Cycle]) -> Floats:
    """The multiple of the shape that fits the cycle around each row."""
    sizes = cycle_level(deviations * shape, cycles) / (shape.var() + 1e-200)
    # The size of a single repeat would take up the noise of a brief pulse.
    return np.asarray(median_filter(sizes, min(_NEIGHBOURS * round(cycles[0].period), len(sizes))))


def noise_shape(
    adjusted: Floats, seasonal: Seasonal, cycle: Cycle, is_usual: Flags, is_share: bool
) -> Floats:
    """How the adjusted series' noise follows the height of the cycles, and then the phase.

    That of a share follows the traffic under it, and so the day of the week too.
    """
    rows, shape = np.flatnonzero(is_usual), np.ones(len(adjusted))
    if len(rows) < NOISE_ROWS:
        return shape
    values, factor = adjusted[rows], seasonal.factor[rows]
    noise = (values - median_filter(values, _NEIGHBOURS, mode="mirror")) * factor
    heights = seasonal.offset[rows] + factor - 1
    sizes = noise_by_height(heights, noise, heights)
    sizes *= cyclic_scale(noise / sizes, cycle.phase[rows], cycle.phase_count)
    if is_share and (days := _days_of_week(cycle)) is not None:
        sizes *= cyclic_scale(noise / sizes, days[rows], 7)
    sizes /= factor
    shape[rows] = sizes / np.median(sizes)
    return shape


def closed_rows(values: Floats, cycles: Sequence[Cycle], is_usual: Flags) -> Flags:
    """The rows at times of the cycle that say nothing of a level: it is shut, or its data thin."""
    cycle, is_thin = cycles[0], np.zeros(len(values), dtype=np.bool_)
    places = [cycle.phase / cycle.phase_count]
    if (days := _days_of_week(cycle)) is not None:
        places.append((days + places[0]) / 7)
    for place in places:
        bands = (place * max(len(values) // _ROWS_A_BAND, 1)).astype(np.int64)
        is_thin |= _thin_rows(values - values.min(), bands) | _thin_rows(
            values.max() - values, bands
        )
    return is_thin if is_thin.any() else _shut_rows(values, cycles, is_usual)


def _days_of_week(cycle: Cycle) -> Integers | None:
    """Counted from the first row's. Weekends may be thin although the mean shows no week."""
    is_daily = cycle.name == "a day" or cycle.is_by_day
    return np.cumsum(np.diff(cycle.phase, prepend=0) < 0) % 7 if is_daily else None


def _thin_rows(distances: Floats, bands: Integers) -> Flags:
    """A share of few requests mostly rests at its bound, and leaves it further than one of many.

    Counts, too, are mostly zero at quiet times, but their other values are then small.
    """
    rows, is_off = np.bincount(bands), distances > 0
    shares = np.bincount(bands, is_off) / np.maximum(rows, 1)
    if not is_off.any() or shares[rows > 0].min() > _THIN:
        return np.zeros(len(distances), dtype=np.bool_)
    sizes = phase_medians(distances[is_off], bands[is_off], len(rows))
    is_thin = ((shares < _THIN) & ~(sizes < _COARSER * sizes[shares.argmax()]))[bands]
    # Cases fall here and there, whereas the zeros of an outage come all together.
    cases = is_thin & is_off
    is_scattered = 3 * len(runs_of(cases)) >= max(int(cases.sum()), 3 * MANY)
    return np.asarray(is_thin & is_scattered)


def _shut_rows(values: Floats, cycles: Sequence[Cycle], is_usual: Flags) -> Flags:
    """Zeros at the times at which the series is nearly always zero."""
    is_closed = np.zeros(len(values), dtype=np.bool_)
    for slots in (each.slots for each in cycles if values.min() == 0):
        seen, open_ = (np.bincount(slots, rows) for rows in (is_usual, is_usual & (values > 0)))
        is_closed |= (open_ < _SLIGHT * seen)[slots] & (values == 0)
    # In sparse counts, some times are all zero by chance.
    is_habit = (is_closed & is_usual).sum() > (1 - _ALIKE) * (is_usual & (values == 0)).sum()
    return np.asarray(is_closed & is_habit)


def holiday_rows(values: Floats, days: Integers) -> Flags:
    """Working days, a few at a time, that are as quiet or as busy as the days off around them."""
    numbers, day, counts = np.unique(days, return_inverse=True, return_counts=True)
    means = np.bincount(day, values) / counts
    every = np.full((numbers[-1] - numbers[0] + 1, 1), np.nan)
    every[numbers - numbers[0], 0] = means
    is_off = days_off(every, weekdays(numbers[0] + np.arange(len(every))))[weekdays(numbers)]
    working, off = np.flatnonzero(~is_off), np.flatnonzero(is_off)
    if not (len(working) and len(off)):
        return np.zeros(len(values), dtype=np.bool_)
    busy = median_filter(means[working], 2 * _LONGEST_HOLIDAY + 1, mode="mirror")
    quiet = np.interp(working, off, median_filter(means[off], _NEIGHBOURS, mode="mirror"))
    reach = _ALIKE * np.abs(busy - quiet)
    is_alike = np.abs(means[working] - quiet) < reach
    is_clear = np.median(np.abs(means[working] - busy)) < reach
    runs = runs_of(is_alike & is_clear)
    # The newest days may be the start of a lasting fall.
    is_holiday = within(runs[runs[:, 1] < len(working)], len(working))
    return np.isin(day, working[is_holiday])
