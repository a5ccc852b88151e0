"""Decides which cycles a series has: those that it declares, or those that its memory shows."""

import logging
import math

import numpy as np

from detectors.durations import parse_duration
from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median
from monitor.engine.baseline.cycles import add_cycle, bins_in_a_day
from monitor.engine.baseline.fitting import fit_cycle, month_table, ring_means
from monitor.engine.baseline.memory import Means, bucketed, less_cycles, recalled
from monitor.engine.series.layout import (
    BY_ROWS,
    BY_TIME,
    CALENDAR,
    COARSE,
    DAYS,
    LEARNING,
    MEDIUM,
    MONTHLY,
)
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR, SECOND, WEEK
from offline.seasonal.profile import is_pulse
from offline.seasonal.recurrence import evidence_for, find_period, is_steady, repeats_of
from offline.seasonal.repetition import FOUND, KEPT, cycle_evidence
from offline.seasonal.smoothing import column_medians, filled

logger = logging.getLogger(__name__)

MONTH = 31 * DAY
# In units of the noise. A residual this large may be a job's run.
_SPIKE = 5.0
# Of the swing of a series' calendar.
_FAINT = 0.1


def add_declared(series: Series) -> None:
    """Leave out any period that is too short to show at this sampling."""
    declared, step = series.watch.model.period or (), series.usual_step()
    if all(isinstance(period, int) for period in declared):
        clock, lengths, step = BY_ROWS, {int(period) * SECOND for period in declared}, SECOND
    else:
        clock = BY_TIME
        lengths = {
            round(period * step if isinstance(period, int) else parse_duration(period) * SECOND)
            for period in declared
        }
    usable = sorted(length for length in lengths if length >= 1.5 * step)
    if not usable:
        logger.warning("%r: the period is too short for its sampling", series.name)
    of_calendar = [length for length in usable if length in (DAY, WEEK) and clock == BY_TIME]
    for length in usable:
        # A longer profile already holds any period that divides its own.
        if length not in of_calendar and all(
            longer % length for longer in usable if longer > length and longer not in of_calendar
        ):
            add_cycle(series, clock, length)
    if of_calendar:
        add_cycle(series, CALENDAR, of_calendar[0])


def _number_of(series: Series, clock: int) -> int | None:
    return next((n for n, each in enumerate(series.cycles) if each["clock"] == clock), None)


def _adopt(series: Series, clock: int, period: float) -> bool:
    add_cycle(series, clock, period)
    fit_cycle(series, len(series.cycles) - 1)
    return bool(series.cycles[-1]["is_fitted"])


def _find_calendar(series: Series) -> bool:
    means = recalled(series, COARSE)
    values, day = less_cycles(series, means), DAY // means.width
    values = values - np.fmax.reduce(values, initial=-np.inf)
    if cycle_evidence(values, day, 1) >= FOUND:
        return _adopt(series, CALENDAR, DAY)
    return cycle_evidence(values, 7 * day, day) >= FOUND and _adopt(series, CALENDAR, WEEK)


def _find_month(series: Series) -> bool:
    if (
        not series.memory(DAYS)[0]["width"]
        or len((means := recalled(series, DAYS)).values) < 3 * 31
    ):
        return False
    table = month_table(means, less_cycles(series, means))
    return cycle_evidence(table.ravel(), 31, 1) >= FOUND and _adopt(series, MONTHLY, MONTH)


def _recent_means(series: Series) -> Means:
    rows, step = series.rows_on_this_clock(), max(round(series.usual_step()), 1)
    size = min(round(np.ptp(rows.microseconds) / step) + 1, 2 * len(rows.raw))
    start = int(rows.microseconds[-1]) + step // 2 - size * step
    return Means(bucketed(rows.microseconds, rows.raw, start, step, size), start, step)


def _is_part_of_calendar(period: float, is_job: bool) -> bool:
    """A smooth cycle of some hours or days is a harmonic of the calendar's, or its drift."""
    return 2 * HOUR <= period <= WEEK and not is_job


def _is_left_by_calendar(
    series: Series, values: Floats, width: int, period: float, shape: Floats
) -> bool:
    """The calendar's own errors come at the same hours and weekdays, so they seem to repeat."""
    week = round(WEEK / width)
    if period > WEEK and evidence_for(values[week:] - values[:-week], period / width) < FOUND:
        return True
    return bool(np.ptp(shape) < _FAINT * series.swings(float(np.nanmean(values))).max())


def _are_stray_spikes(repeats: Floats, shape: Floats) -> bool:
    """Most of their repeats have none. Nor can a profile in 32 bits hold fill values like 1e30."""
    has_run = repeats[:, shape.argmax()] > median(shape) + np.ptp(shape) / 4
    return bool(has_run.mean() <= 0.6 or 0 < median(np.abs(np.diff(shape))) < 1e-7 * np.ptp(shape))


def _find_schedule(series: Series) -> bool:
    has_calendar = _number_of(series, CALENDAR) is not None
    rings = [MEDIUM] * bool(series.memory(MEDIUM)[0]["width"]) + [COARSE] * (not has_calendar)
    step = series.usual_step() / SECOND
    shortest = 0.0
    for means in (_recent_means(series), *(recalled(series, which) for which in rings)):
        values = less_cycles(series, means, keeps_scale=True)
        period = find_period(values, means.width / SECOND, step) * SECOND
        # Finer means have had their say on shorter periods.
        is_new, shortest = period > shortest, max(shortest, len(values) * means.width / 4)
        if not is_new or not is_steady(repeats := repeats_of(values, period / means.width)):
            continue
        shape = filled(column_medians(repeats))
        is_job = is_pulse(shape)
        if is_job and _are_stray_spikes(repeats, shape):
            continue
        is_daily = min(abs(period / length - 1) for length in (DAY, WEEK)) < (
            0.005 if is_job else 0.05
        )
        # Outages are news however regularly they come.
        if is_pulse(-shape) or (
            has_calendar and (is_daily or _is_part_of_calendar(period, is_job))
        ):
            continue
        if (
            has_calendar
            and period > DAY
            and _is_left_by_calendar(series, values, means.width, period, shape)
        ):
            continue
        if is_daily:
            return _adopt(series, CALENDAR, DAY if period < 2 * DAY else WEEK)
        return _adopt(series, BY_TIME, period)
    return False


def may_have_schedule(series: Series) -> bool:
    """A cycle shows as alarms, as persistence or as spikes; other series are spared the search."""
    state = series.state
    is_plain = (
        state["rows"] and not state["lags"] and not state["memory"] and not state["alarm_age"]
    )
    return (
        not is_plain
        or series.track["phase"] == LEARNING
        or bool(state["largest"] > _SPIKE * state["noise"])
    )


def find_cycles(series: Series) -> bool:
    """Adopt the cycles that have come to show, and say if there was any."""
    found = _number_of(series, MONTHLY) is None and _find_month(series)
    is_warm = series.track["timed"] >= series.watch.warmup
    if is_warm and _number_of(series, BY_TIME) is None and may_have_schedule(series):
        found |= _find_schedule(series)
    if _number_of(series, CALENDAR) is None:
        found |= _find_calendar(series)
    return found


def review_cycles(series: Series) -> bool:
    """Drop a schedule that has ended, and mend one whose period is off. True if either was done."""
    calendar, number = _number_of(series, CALENDAR), _number_of(series, BY_TIME)
    if calendar is not None and (cycle := series.cycles[calendar])["is_job"]:
        bins = bins_in_a_day(series.usual_step(), is_job=True)
        if bins > cycle["bins"]:
            _replace(series, calendar, float(cycle["period"]), bins)
            number = _number_of(series, BY_TIME)
    if number is None:
        return False
    cycle = series.cycles[number]
    means, period = ring_means(series, cycle), float(cycle["period"])
    values = less_cycles(series, means, number, keeps_scale=True)
    if np.count_nonzero(~np.isnan(values)) < 2 * cycle["bins"]:
        return False
    found = find_period(values, means.width / SECOND, series.usual_step() / SECOND) * SECOND
    if period < found < 1.1 * period:
        # Both are weighed on the same number of repeats.
        values = values[len(values) % math.ceil(found / means.width) :]
    evidence = evidence_for(values, float(cycle["bins"]))
    # A whole number of steps will be found again, so it cannot make the period flap.
    needed = 1.1 if found % series.usual_step() else 0.95
    if (
        1e-6 < abs(found / period - 1) < 0.1
        and evidence_for(values, found / means.width) > needed * evidence
    ):
        _replace(series, number, found, 0)
        return True
    if (
        evidence < KEPT
        or not is_steady(repeats_of(values, float(cycle["bins"])))
        or (calendar is not None and _is_part_of_calendar(period, bool(cycle["is_job"])))
    ):
        series.drop_cycle(number)
        return True
    return False


def _replace(series: Series, number: int, period: float, bins: int) -> None:
    cycle = series.cycles[number]
    clock, means = int(cycle["clock"]), ring_means(series, cycle)
    sharp = min(int(cycle["head"] - cycle["blurred_until"]), len(means.values))
    first = len(means.values) - sharp if cycle["blur"] else 0
    means = means._replace(values=means.values[first:], start=means.start + first * means.width)
    series.drop_cycle(number)
    add_cycle(series, clock, period, bins, [means])
