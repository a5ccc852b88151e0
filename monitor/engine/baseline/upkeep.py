"""Keeps a series' baseline up to date, and says when to come back."""

import numpy as np

from monitor.engine.baseline.clock import follow_stamps
from monitor.engine.baseline.fitting import fit_cycle
from monitor.engine.baseline.memory import keep_memory, local_times, recalled
from monitor.engine.baseline.search import (
    add_declared,
    find_cycles,
    may_have_schedule,
    review_cycles,
)
from monitor.engine.batch import Label
from monitor.engine.series import layout
from monitor.engine.series.series import Series
from monitor.engine.watch.learning import measure_moves_anew, relearn_as_it_stands
from offline.seasonal.calendar import DAY, HOUR, WEEK

_FEWEST_ROWS_BETWEEN_FITS = 24
# The days in the coarse ring must be passed on before it turns over.
_LONGEST_WAIT = WEEK
_MATTERS = 0.85


def tend_baseline(series: Series, label: Label) -> None:
    """Look for cycles, fit those that there are, and learn the model of what is left."""
    track, declared = series.track, series.watch.model.period
    if not series.memory(layout.COARSE)[0]["width"]:
        # The series is new, or its clock was set back.
        series.forget_cycles()
        follow_stamps(series, label)
        keep_memory(series)
        if declared:
            add_declared(series)
    keep_memory(series)
    is_altered, before = False, _spread(series) if track["cycles"] else None
    if declared is None:
        is_altered = review_cycles(series) | find_cycles(series)
    if is_altered or track["cycles"]:
        follow_stamps(series, label)
        refit(series, (before or _spread(series, raw=True)) if is_altered else None)
    if track["learn_due"] == layout.NEVER and series.cycles["is_fitted"].all():
        track["learn_due"] = series.watch.warmup
    track["cycle_due"] = track["count"] + _rows_until_next(series)


def adopt_cycles(series: Series, trusted: int) -> bool:
    """Look for a cycle that explains an alarm. Rows from count ``trusted`` may be a change."""
    if series.watch.model.period is not None or not series.memory(layout.COARSE)[0]["width"]:
        return False
    keep_memory(series)
    before = _spread(series)
    if not review_cycles(series) | find_cycles(series) and series.cycles["is_fitted"].all():
        return False
    fit_all(series)
    if not _has_changed(series, before):
        return False
    measure_moves_anew(series, trusted)
    series.track["cycle_due"] = series.track["count"] + _rows_until_next(series)
    return True


def _spread(series: Series, *, raw: bool = False) -> float:
    """Of the remembered rows less the cycles."""
    rows = series.rows(series.track["comparable_from"])
    return float((rows.raw if raw else rows.values).std()) if len(rows.values) else 0.0


def _has_changed(series: Series, old_spread: float) -> bool:
    """Whether a cycle that came or went matters enough to make the usual moves out of date."""
    return not _MATTERS * old_spread <= _spread(series) <= old_spread / _MATTERS


def fit_all(series: Series) -> None:
    """Each cycle in turn, less the others."""
    track = series.track
    for number in range(track["cycles"]):
        fit_cycle(series, number)
    track["fitted_at"] = track["last_time"]
    means, cycles = recalled(series, layout.COARSE).values, series.cycles
    known = means[~np.isnan(means)]
    level = float(known.mean()) if len(known) else float(track["last_value"])
    swings = cycles["swing"] * np.where(cycles["is_proportional"], level, 1.0)
    series.set_scale(1e-5 * swings.sum(), level, bool(cycles["is_proportional"].any()))


def refit(series: Series, old_spread: float | None) -> None:
    """The remembered rows are read through the new fit, so the model is learnt from them again."""
    knew_week = series.knows_week
    fit_all(series)
    if series.track["phase"] == layout.WATCHING:
        if (old_spread is not None and _has_changed(series, old_spread)) or (
            series.knows_week and not knew_week and series.track["has_days_off"]
        ):
            measure_moves_anew(series, layout.NEVER)
        relearn_as_it_stands(series)


def _rows_until_next(series: Series) -> int:
    """Fits and searches grow rarer as a series ages."""
    track, pace = series.track, max(float(series.track["pace"]), 1.0)
    age = int(track["last_time"] - track["first_time"])
    wait = min(max(age / 2, 200 * pace), _LONGEST_WAIT)
    if age < 2 * DAY:
        # A day can be found as soon as it has been seen twice.
        wait = min(
            max(wait, age) if track["cycles"] or may_have_schedule(series) else WEEK,
            2 * DAY - age + HOUR,
        )
    for cycle in series.cycles:
        if not cycle["is_fitted"]:
            rows = cycle["period"] / (1e6 if cycle["clock"] == layout.BY_ROWS else pace)
            return max(int(rows / 8), 4)
        if cycle["blur"] and (cycle["clock"] != layout.CALENDAR or cycle["is_job"]):
            wait = min(wait, cycle["period"])
    if not series.knows_week:
        # As the first weekend ends.
        (now,) = local_times(track, series.cohort.calendar, np.array([track["last_time"]]))
        wait = min(wait, WEEK - (now + 3 * DAY) % WEEK + pace)
    return int(min(max(wait / pace, _FEWEST_ROWS_BETWEEN_FITS), 100_000))
