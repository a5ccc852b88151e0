"""Fits each of a series' cycles to its ring."""

from functools import partial

import numpy as np

from detectors.numerics.compiled import Floats, Integers, Record
from detectors.numerics.medians import median
from monitor.engine.baseline.cycles import step_of
from monitor.engine.baseline.forecast import local_time
from monitor.engine.baseline.memory import Means, less_cycles, means_of, recalled
from monitor.engine.series.layout import CALENDAR, DAYS, MONTHLY, UNJUDGED
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, SATURDAY, SECOND, days_of_month, weekdays
from offline.seasonal.day_types import typical_day_off
from offline.seasonal.profile import Profile, fit_profile
from offline.seasonal.smoothing import sharp_bins

# Copied means are used until there are this many repeats of measured ones.
_SHARP_REPEATS = 3


def ring_means(series: Series, cycle: Record) -> Means:
    if cycle["clock"] == MONTHLY:
        return recalled(series, DAYS)
    return means_of(cycle, series.ring_of(cycle), int(cycle["clock"]))


def month_table(means: Means, values: Floats) -> Floats:
    """One row a month. A month's last day always has the last column."""
    days = means.centres // DAY
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    table = np.full((int(np.ptp(months)) + 1 if len(days) else 0, 31), np.nan)
    columns = np.where(days_of_month(days + 1) > 0, days_of_month(days), 30)
    table[months - months[:1], columns] = values
    return table


def _day_table(series: Series, values: Floats, first: int, bins: int) -> tuple[Floats, Integers]:
    """One row a day, without holidays and part days if it can spare them."""
    before = first % bins
    table = np.full((-(-(before + len(values)) // bins), bins), np.nan)
    table.ravel()[before : before + len(values)] = values
    days = first // bins + np.arange(len(table))
    holidays = series.cohort.calendar.holidays
    is_unusual = holidays[holidays.searchsorted(days, "right") - 1] == days
    is_unusual |= (days[:, None] == series.track["days_off"]).any(axis=1)
    is_unusable = is_unusual | (np.isnan(table).mean(axis=1) > 0.5)
    # The day of a break has two levels.
    if np.isfinite(onset := series.track["regime_time"]) and bins > 1:
        is_unusable |= (
            days == local_time(series.track, series.cohort.calendar, int(onset * SECOND)) // DAY
        )
    if np.count_nonzero(~is_unusable) >= 3:
        table[is_unusable] = np.nan
    return table, days


def fit_cycle(series: Series, number: int) -> None:
    """Leave the cycle as it is if its ring holds less than two repeats."""
    cycle, model = series.cycles[number], series.watch.model
    means, bins = ring_means(series, cycle), int(cycle["bins"])
    is_longest = cycle["period"] == series.cycles["period"].max() or cycle["clock"] >= CALENDAR
    multiplies = is_longest and not (model.log or model.difference or model.regressors)
    values = less_cycles(series, means, number, keeps_scale=not multiplies)
    repeats = 2 * max(round(cycle["period"] / (bins * means.width)), 1)
    if len(values) < repeats * bins or np.count_nonzero(~np.isnan(values)) < max(bins, 4):
        return
    head, sharp = int(cycle["head"]), int(cycle["head"] - cycle["blurred_until"])
    # A copied weekend is better than none.
    needed = 8 if cycle["clock"] == CALENDAR and not cycle["is_job"] else _SHARP_REPEATS
    if cycle["blur"] and sharp >= needed * bins:
        cycle["first"], cycle["blur"], values = (
            max(cycle["first"], head - sharp),
            0,
            values[-sharp:],
        )
    rows_in_a_bin = max(cycle["width"] / step_of(series, int(cycle["clock"])), 1.0)
    fit = partial(fit_profile, may_be_proportional=multiplies, rows_in_a_bin=rows_in_a_bin)
    if cycle["clock"] == MONTHLY:
        cycle["anchor"] = series.memory(DAYS)[0]["anchor"]
        profile = fit(month_table(means, values))
    elif cycle["clock"] == CALENDAR:
        table, days = _day_table(series, values, head - len(values), bins)
        is_measured = (
            np.arange(table.size).reshape(table.shape) + days[0] * bins >= cycle["blurred_until"]
        )
        split = np.searchsorted(days, np.nan_to_num(series.track["regime_time"]) * SECOND // DAY)
        profile = fit(table, weekdays(days), split=int(split), is_measured=is_measured)
        seen = (~np.isnan(table)).mean(axis=1)
        is_weekend = weekdays(days) >= SATURDAY
        cycle["days_seen"] = np.maximum(
            cycle["days_seen"], [seen[~is_weekend].sum(), seen[is_weekend].sum()]
        )
    else:
        table = values[len(values) % bins :].reshape(-1, bins)
        is_measured = np.arange(-table.size, 0).reshape(table.shape) >= -sharp
        table, is_measured = np.roll(table, head, axis=1), np.roll(is_measured, head, axis=1)
        profile = fit(table, is_measured=is_measured)
    _store(series, cycle, profile)


def _store(series: Series, cycle: Record, profile: Profile) -> None:
    shapes, noise = profile.shapes, np.broadcast_to(profile.noise, profile.shapes.shape)
    if reach := int(cycle["blur"]) or int(cycle["interpolates"]):
        recent = series.latest_values(200)
        size = float(median(np.abs(np.diff(recent))))
        size /= max(abs(recent.mean()), 1e-300) if profile.is_proportional else 1.0
        noise = np.where([sharp_bins(shape, reach, size) for shape in shapes], UNJUDGED, noise)
    is_off = profile.is_off if len(shapes) > 1 else np.zeros(1, bool)
    by_type = [noise[members] if members.any() else noise for members in (~is_off, is_off)]
    noises = [np.where(each.min(axis=0) > 0, each.mean(axis=0), UNJUDGED) for each in by_type]
    distinct = {shape.tobytes(): shape for shape in shapes}
    cycle["shape_of"] = [list(distinct).index(shape.tobytes()) for shape in shapes]
    # Room for a day off from the start, or a whole fleet's smaller blocks would lie unused.
    spare = [shapes[0]] if cycle["clock"] == CALENDAR and len(distinct) == 1 else []
    rows = np.concatenate([*noises, *distinct.values(), *spare])
    series.set_profile(cycle, rows.clip(-1e37, 1e37))
    error = min(profile.error, 0.5)
    cycle["fitted_noise"], cycle["later_noise"] = (1 - error) ** 0.5, (1 + error) ** 0.5
    cycle["is_proportional"], cycle["is_job"] = profile.is_proportional, profile.is_job
    cycle["is_off"], cycle["day_off"] = profile.is_off, typical_day_off(profile.is_off)
    cycle["swing"], cycle["is_fitted"] = np.ptp(shapes), True
    if cycle["clock"] == CALENDAR:
        series.track["has_days_off"], series.track["day_begins"] = (
            profile.is_off.any(),
            cycle["anchor"],
        )
