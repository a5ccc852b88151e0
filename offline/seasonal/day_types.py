"""Which weekdays are days off, and how much higher or lower each weekday is."""

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.medians import median
from offline.seasonal.calendar import SATURDAY, SUNDAY
from offline.seasonal.smoothing import column_means, column_medians

WEEKDAYS = np.arange(7)
WEEKEND = WEEKDAYS >= SATURDAY
_CANDIDATES = np.array([np.roll(days > WEEKDAYS, day) for days in (2, 1) for day in WEEKDAYS])
# Another pair of days must differ from the rest this many times as much as the weekend does.
_BEATS_WEEKEND = 1.5
# In standard errors.
_CLEAR = 3.5
# The variance between weekdays over that which their noise explains.
_DIFFERENT = 3.0


def by_weekday(values: Floats, weekdays: Integers) -> Floats:
    """Rows of consecutive days as weeks, by weekdays, by columns; NaN where there is none."""
    first = int(weekdays[0])
    weeks = np.full((-(-(first + len(values)) // 7) * 7, *values.shape[1:]), np.nan)
    weeks[first : first + len(values)] = values
    return weeks.reshape(-1, 7, *values.shape[1:])


def days_off(days: Floats, weekdays: Integers) -> Flags:
    """The one or two weekdays that differ most from the rest, given a row for each day."""
    weeks = by_weekday(days, weekdays)
    typical = column_medians(weeks.reshape(len(weeks), -1)).reshape(7, -1)
    centred = np.nan_to_num(typical - column_means(typical))
    sizes = _CANDIDATES.sum(axis=1)
    contrasts = ((_CANDIDATES @ centred) ** 2).sum(axis=1) / (sizes * (7 - sizes))
    contrasts[SATURDAY] *= _BEATS_WEEKEND ** max(21 / len(days), 1)
    return np.asarray(_CANDIDATES[contrasts.argmax()])


def typical_day_off(is_off: Flags) -> int:
    """The weekday that a holiday resembles."""
    return SUNDAY if is_off[SUNDAY] else int(is_off.argmax())


def running_level(levels: Floats, split: int) -> Floats:
    """The median of the nearest two weeks, apart on each side of the day ``split``."""
    at = np.arange(len(levels))
    near = at + np.arange(-7, 8)[:, None]
    is_usable = (near >= 0) & (near < len(at)) & ((near >= split) == (at >= split))
    return column_medians(np.where(is_usable, levels[near.clip(0, len(at) - 1)], np.nan))


def weekday_effects(departures: Floats, weekdays: Integers, is_off: Flags) -> Floats:
    """Each weekday's mean departure from the running level, as far as it is more than noise."""
    weeks = by_weekday(departures, weekdays)
    counts = (~np.isnan(weeks)).sum(axis=0)
    effects = np.zeros(7)
    for is_member in (~is_off, is_off):
        days = weeks[:, is_member]
        if (known := days[~np.isnan(days)]).size == 0:
            continue
        effects[is_member] = centre = median(known)
        if counts[is_member].min() < 3:
            continue
        medians = column_medians(days)
        reach = 3.0 * np.nanmedian(np.abs(days - medians)) * 1.5
        days = days.clip(medians - reach, medians + reach)
        means = column_means(days)
        error = np.nanvar(days - means) / (counts[is_member] - 1)
        between = np.mean((means - centre) ** 2)
        if between > _DIFFERENT * error.mean():
            effects[is_member] += (means - centre) * np.maximum(1 - error / between, 0.0)
    rest = np.abs(weeks - effects)[:, ~is_off]
    working, off = counts[~is_off].sum(), counts[is_off].sum()
    if working < 3 or not off:
        return np.zeros(7)
    error = (
        1.5 * np.nanmean(np.minimum(rest, 3 * np.nanmedian(rest))) * (1 / working + 1 / off) ** 0.5
    )
    gap = effects[is_off].mean() - effects[~is_off].mean()
    return effects if abs(gap) > _CLEAR * error else effects - gap * is_off
