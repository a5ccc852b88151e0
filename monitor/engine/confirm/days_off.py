"""Recognises a working day that looks like the series' usual day off, as a holiday does."""

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.medians import median
from monitor.engine.baseline.forecast import NEAR_DAY_OFF
from monitor.engine.baseline.memory import forecasts, local_times
from monitor.engine.confirm.explanations import CHANCE, DayOff, Wait, rows_for
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, weekdays

# The share of the squared errors that the shape of a day off may leave.
_EXPLAINS = 0.25
_MOST_DAYS_OFF = 4


def _days(series: Series, times: Integers) -> Integers:
    local = local_times(series.track, series.cohort.calendar, times)
    return (local - int(series.track["day_begins"])) // DAY


def _looks_like_day_off(raw: Floats, working: Floats, off: Floats) -> bool:
    """Given each row's forecast as a working day and as a day off."""
    unit = np.maximum(
        np.maximum(np.abs(working), np.abs(off)), 0.05 * np.abs([raw, working]).max() + 1e-300
    )
    as_working, as_off, weights = (
        ((a - b) / unit) ** 2 for a, b in ((raw, working), (raw, off), (working, off))
    )
    # At night the two kinds of day may be alike, which shows nothing.
    if weights.max() < (NEAR_DAY_OFF / 2) ** 2:
        return False
    # Where the two forecasts nearly agree, their difference is mostly their own errors.
    is_telling = weights >= 0.25 * weights.max()
    # A fall in the course of the day leaves its first rows as those of a working day.
    head_start = np.max(np.cumsum((as_off - as_working)[is_telling]), initial=0.0)
    is_from_start = head_start < CHANCE * median(as_off) + 0.01 * (as_working.sum() - as_off.sum())
    reach = NEAR_DAY_OFF * abs(weights @ off) + 0.02 * abs(weights @ working)
    is_near = abs(weights @ (raw - off)) <= reach
    return bool(is_from_start and is_near and weights @ as_off < _EXPLAINS * weights @ as_working)


def day_off(series: Series) -> DayOff | Wait | None:
    """Working days that look like the usual day off. The alarm stays open until they end."""
    track, alarm, cycle = series.track, series.notes.alarm, series.calendar_cycle
    assert alarm is not None
    if cycle is None or not track["has_days_off"] or not alarm.time:
        return None
    rows = series.rows(track["regime_start"], with_left_out=True)
    days, (first,) = (
        _days(series, rows.microseconds),
        _days(series, np.array([alarm.time])).tolist(),
    )
    if first in series.cohort.calendar.holidays:
        return None
    if alarm.level is None:
        before = rows.values[(days < first) & (rows.scales > 0)][-300:]
        alarm.level = median(before) if len(before) > 20 else float(series.state["level"])
    baselines = forecasts(series, rows), forecasts(series, rows, as_day_off=True)
    working, off = (offsets + gains * alarm.level for offsets, gains in baselines)
    found = []
    for day in np.unique(days[days >= first]).tolist():
        if not cycle["is_off"][weekdays(day)]:
            if not _looks_like_day_off(
                rows.raw[days == day], working[days == day], off[days == day]
            ):
                break
            found.append(day)
    lately = np.count_nonzero(track["days_off"] > first - 7)
    if not found or found[0] != first or len(found) + lately > _MOST_DAYS_OFF:
        return None
    local = (
        local_times(track, series.cohort.calendar, rows.microseconds[-1:])[0] - track["day_begins"]
    )
    midnight = int(rows.microseconds[-1] - local)
    ended = DayOff(found, midnight + first * DAY, midnight + (found[-1] + 1) * DAY)
    left = ended.until - int(rows.microseconds[-1])
    return (
        ended if left <= 0 else Wait(min(rows_for(series, left), 3 * series.lasting_after), ended)
    )
