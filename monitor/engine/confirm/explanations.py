"""Other baselines that may explain an alarm: a day off, a clock change, a cycle of another size."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.online.state import copy_of
from monitor.engine.baseline.memory import forecasts, local_times, rewrite_memory
from monitor.engine.baseline.upkeep import fit_all
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import NEVER
from monitor.engine.series.notes import Resizing
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR, SECOND, weekdays

# The share of the squared errors that another baseline may leave; less for a single day.
_EXPLAINS, _EXPLAINS_A_DAY = 0.6, 0.25
# Two fits are as good as each other within this factor.
_TIE = 1.2
_MOST_DAYS_OFF = 4
# In median squared errors: what a few noisy rows can add up to.
_CHANCE = 40.0
# The share by which a holiday may differ from the usual day off.
_NEAR = 0.3


@dataclass(frozen=True, slots=True)
class Explained:
    """The baseline has been changed, for this reason."""

    reason: str


@dataclass(frozen=True, slots=True)
class Wait:
    """Look again after so many rows, without using up a look."""

    rows: int
    otherwise: "DayOff | None" = None  # the outcome if there is no time to wait


@dataclass(frozen=True, slots=True)
class DayOff:
    """The alarm's days were days off. They ended at the time ``until``."""

    days: list[int]
    since: int
    until: int


def _misfit(raw: Floats, offsets: Floats, gains: Floats, weights: Floats) -> tuple[float, float]:
    """The squared errors at the best level, and with the best step in it."""
    values = raw - offsets
    gains = np.maximum(gains, 1e-3)
    values = values - gains * float((weights * gains) @ values / ((weights * gains) @ gains))
    total = float(weights @ values**2)
    sums, sizes = (weights * gains * values).cumsum(), (weights * gains**2).cumsum()
    explained = sums**2 / sizes / np.maximum(1 - sizes / sizes[-1], 1e-9)
    return total, total - float(explained[:-1].max())


def _rows_for(series: Series, duration: float) -> int:
    return int(duration / max(series.track["pace"], 1.0)) + 1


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
    # Where the two forecasts nearly agree, their difference is mostly their own errors.
    is_telling = weights >= 0.25 * weights.max()
    # A fall in the course of the day leaves its first rows as those of a working day.
    head_start = np.max(np.cumsum((as_off - as_working)[is_telling]), initial=0.0)
    is_from_start = head_start < _CHANCE * np.median(as_off) + 0.01 * (
        as_working.sum() - as_off.sum()
    )
    is_near = abs(weights @ (raw - off)) <= _NEAR * abs(weights @ off) + 0.02 * abs(
        weights @ working
    )
    return bool(
        is_from_start and is_near and weights @ as_off < _EXPLAINS_A_DAY * weights @ as_working
    )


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
        alarm.level = float(np.median(before)) if len(before) > 20 else float(series.state["level"])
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
        ended if left <= 0 else Wait(min(_rows_for(series, left), 3 * series.lasting_after), ended)
    )


def clock_change(series: Series, rows: Rows) -> Explained | Wait | None:
    """The daily cycle has run an hour early or late since the night before the alarm."""
    track, alarm, cycle = series.track, series.notes.alarm, series.calendar_cycle
    assert alarm is not None
    if cycle is None or cycle["bins"] < 24 or not len(rows.raw):
        return None
    at = rows.microseconds[[min(int(rows.counts.searchsorted(alarm.count)), len(rows.raw) - 1)]]
    night = int(at[0] - (local_times(track, series.cohort.calendar, at)[0] - HOUR // 2) % DAY)
    rows = series.rows(track["regime_start"], with_left_out=True)
    rows = rows.between(int(rows.microseconds.searchsorted(night)), len(rows.raw))
    if len(rows.raw) < 12:
        return None
    weights = 1 / np.maximum(rows.gains, 0.5)
    present, stepped = _misfit(rows.raw, *forecasts(series, rows), weights)
    for shift in (HOUR, -HOUR):
        trial = copy_of(track)
        trial["shift"], trial["shifted_at"] = track["shift"] + shift, -NEVER
        misfit = _misfit(rows.raw, *forecasts(series, rows, track=trial), weights)[0]
        if misfit >= _EXPLAINS * present or abs(trial["shift"] - track["stamp_offset"]) > HOUR:
            continue
        if _TIE * misfit < stepped:
            series.shift_clock(shift, night)
            return Explained("clock-change")
        # A late start and an outage look the same until the hour is over.
        left = int(at[0] + (6 if misfit < stepped else 1.25) * HOUR - track["last_time"])
        if misfit < _TIE * stepped and left > 0:
            return Wait(min(_rows_for(series, left), series.lasting_after))
    return None


def resized_cycle(series: Series, rows: Rows) -> Explained | None:
    """The last break changed the cycle's height too, which showed only as the cycle went on."""
    track, cycles = series.track, series.cycles
    since = track["last_time"] - track["regime_time"] * SECOND
    if (
        not cycles["is_fitted"].any()
        or len(rows.raw) < 12
        or not since < 2 * max(cycles["period"].max(), 200 * track["pace"])
    ):
        return None
    weights = (rows.scales * rows.gains) ** -2
    present, stepped = _misfit(rows.raw, rows.offsets, rows.gains, weights)
    expected = rows.offsets + rows.gains * track["level_before_break"]
    centre, mean = (np.average(each, weights=weights) for each in (expected, rows.raw))
    expected, values = expected - centre, rows.raw - mean
    size = float(
        np.clip((weights * expected) @ values / max(weights @ expected**2, 1e-300), 0.02, 10)
    )
    misfit = float(weights @ (values - size * expected) ** 2)
    if present - misfit <= max(_CHANCE * misfit / len(values), (present - stepped) / _TIE):
        return None
    rewrite_memory(
        series,
        int(track["regime_time"] * SECOND),
        lambda means: mean + size * (means.values - centre),
    )
    track["level_before_break"] = mean + size * (track["level_before_break"] - centre)
    done = series.notes.resizing or Resizing(int(track["regime_time"] * SECOND), 1.0, 0.0)
    series.notes.resizing = Resizing(
        done.since, size * done.factor, float(mean + size * (done.offset - centre))
    )
    fit_all(series)
    return Explained("same-change")


def undo_resizing(series: Series, now: int) -> None:
    """At a break that ends a short regime: the cycle's old height is the better guess again."""
    done, series.notes.resizing = series.notes.resizing, None
    if done and now - done.since < 3 * series.cycles["period"].max(initial=0):
        rewrite_memory(series, done.since, lambda means: (means.values - done.offset) / done.factor)
        fit_all(series)
