"""Keeps a series' baseline up to date, and says when to come back."""

import numpy as np

from monitor.engine.baseline.clock import follow_stamps
from monitor.engine.baseline.daily_drift import daily_drift
from monitor.engine.baseline.fitting import fit_cycle
from monitor.engine.baseline.memory import keep_memory, recalled
from monitor.engine.baseline.schedule import rows_until_next
from monitor.engine.baseline.search import (
    add_declared,
    find_cycles,
    review_cycles,
)
from monitor.engine.batch import Label
from monitor.engine.series import layout
from monitor.engine.series.series import Series
from monitor.engine.watch.learning import measure_moves_anew, relearn_as_it_stands
from offline.seasonal.profile import RESOLUTION

_MATTERS = 0.85
# Of the daily drift. A change shows less clearly at its alarm than at its verdict.
_TOLERATED = 0.75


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
    had_cycles = bool(track["cycles"])
    is_altered, before = False, _spread(series) if had_cycles else None
    if declared is None:
        is_altered = review_cycles(series) | find_cycles(series)
    if is_altered or track["cycles"]:
        follow_stamps(series, label)
        refit(series, (before or _spread(series, raw=True)) if is_altered else None, not had_cycles)
    if track["learn_due"] == layout.NEVER and series.cycles["is_fitted"].all():
        track["learn_due"] = series.watch.warmup
    track["cycle_due"] = track["count"] + rows_until_next(series)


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
    series.track["cycle_due"] = series.track["count"] + rows_until_next(series)
    return True


def _spread(series: Series, *, raw: bool = False) -> float:
    """Of the remembered rows less the cycles."""
    rows = series.rows(series.track["comparable_from"])
    return float((rows.raw if raw else rows.values).std()) if len(rows.values) else 0.0


def _has_changed(series: Series, old_spread: float) -> bool:
    """Whether a cycle that came or went matters enough to make the usual moves out of date."""
    return not _MATTERS * old_spread <= _spread(series) <= old_spread / _MATTERS


def fit_all(series: Series, *, is_new: bool = False) -> None:
    """Each cycle in turn, less the others."""
    track = series.track
    # A lone cycle that has just been adopted has been fitted to all that there is.
    if not (is_new and track["cycles"] == 1):
        for number in range(track["cycles"]):
            fit_cycle(series, number)
    track["fitted_at"] = track["last_time"]
    means = recalled(series, layout.COARSE).values
    known = means[~np.isnan(means)]
    level = float(known.mean()) if len(known) else float(track["last_value"])
    is_proportional = bool(series.cycles["is_proportional"].any())
    series.set_scale(RESOLUTION * series.swings(level).sum(), level, is_proportional)


def refit(series: Series, old_spread: float | None, is_new: bool) -> None:
    """The remembered rows are read through the new fit, so the model is learnt from them again."""
    knew_week = series.knows_week
    fit_all(series, is_new=is_new)
    if series.track["phase"] == layout.WATCHING:
        if (old_spread is not None and _has_changed(series, old_spread)) or (
            series.knows_week and not knew_week and series.track["has_days_off"]
        ):
            measure_moves_anew(series, layout.NEVER)
        relearn_as_it_stands(series)
        set_tolerance(series)


def set_tolerance(series: Series) -> None:
    """From the level as it was last learnt. A regressor's slope may change by any amount."""
    drift = daily_drift(series, float(series.state["level"]))
    series.track["tolerance"] = (
        0.0 if series.watch.model.regressors else _TOLERATED * max(drift, 0.0)
    )
