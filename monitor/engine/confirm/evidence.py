"""Gathers what a look at an alarm is given."""

import numpy as np

from detectors.numerics.compiled import Floats, Record
from detectors.numerics.medians import median
from detectors.online.moves import LEVEL, ROUGHNESS, SPANS, usual_move
from detectors.online.state import copy_of
from monitor.engine.baseline.daily_drift import daily_drift, young_swing
from monitor.engine.baseline.forecast import local_time
from monitor.engine.confirm.filters import expected_recent_alarms, recent_alarms_at
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import NEVER
from monitor.engine.series.notes import OpenAlarm
from monitor.engine.series.series import Series
from monitor.engine.watch.stuck import run_threshold, too_long
from offline.seasonal.calendar import DAY, HOUR, SATURDAY, WEEK
from offline.verdict.case import LOOKS, Evidence

_ROWS_FOR_A_SLOPE = 300
# Earlier times are counts or row numbers, which have no days.
_FIRST_DATE = 1_000 * DAY
# The least change in the noise of a series with a cycle, of one too young to tell, and of another.
_NOISE_WITH_CYCLE, _NOISE_WHEN_YOUNG, _NOISE = 2.5, 1.7, 1.1


def _is_first_weekend(series: Series, time: int) -> bool:
    """Whether the daily cycle has been learnt on another kind of day alone."""
    if series.knows_week:
        return False
    # Days blend into each other, so the weekend is taken from Friday's noon to Monday's.
    local = local_time(series.track, series.cohort.calendar, time)
    is_weekend = (local + 3 * DAY - 12 * HOUR) % WEEK >= (SATURDAY - 1) * DAY
    return bool(is_weekend or series.calendar_cycle["days_seen"][1] > 0.2)


def _usual_moves(moves: Record) -> Floats:
    # In Python, because passing a record to compiled code costs more than these few steps.
    usual = usual_move.py_func  # type: ignore[attr-defined]
    return np.array(
        [[usual(moves, which, kind) for kind in (LEVEL, ROUGHNESS)] for which in range(len(SPANS))]
    )


def evidence_for(
    series: Series, alarm: OpenAlarm, *, end: int | None = None
) -> tuple[Evidence, Rows]:
    """With an ``end`` it is the last look, and sees only the rows before that count."""
    track = series.track
    remembered = series.rows(track["comparable_from"])
    first = int(remembered.counts.searchsorted(track["regime_start"]))
    rows = remembered.between(first, int(remembered.counts.searchsorted(end or NEVER)))
    at = int(rows.counts.searchsorted(alarm.count))
    time = (
        int(rows.microseconds[min(at, len(rows.raw) - 1)])
        if len(rows.raw)
        else int(track["last_time"])
    )
    age = time - track["first_time"] if track["first_time"] > _FIRST_DATE else NEVER
    has_cycle = bool(series.cycles["is_fitted"].any())
    swing = (
        young_swing(series, rows.raw) if age < 4 * DAY and series.calendar_cycle is None else 0.0
    )
    # A daily cycle may yet show, or a weekly one.
    is_young = (age < DAY + 2 * HOUR and not has_cycle) or swing > 0 or not series.knows_week
    before = rows.values[max(at - 60, 0) : at]
    level = median(before) if len(before) else 0.0
    # A slope is known only roughly at its break.
    is_new_trend = (
        track["began_with_trend"] and alarm.count - track["regime_start"] < _ROWS_FOR_A_SLOPE
    )
    is_stuck = (
        track["run"] >= run_threshold(track)
        and track["run_start"] > track["regime_start"]
        and end in (None, NEVER)
    )
    excess = recent_alarms_at(track, alarm.count) - 2 * expected_recent_alarms(series.watch)
    evidence = Evidence(
        times=rows.seconds,
        values=rows.values,
        scales=rows.scales,
        regressors=rows.regressors,
        usual_moves=_usual_moves(series.state["moves"]),
        raw=rows.raw,
        gains=rows.gains,
        stuck_at=int(rows.counts.searchsorted(track["run_start"])) if is_stuck else None,
        too_many_zeros=too_long(int(track["longest_zeros"])),
        is_baseline_unsure=bool(is_young or is_new_trend),
        is_noise_unsure=bool(age < WEEK),
        is_new_kind_of_day=_is_first_weekend(series, time),
        least_noise_ratio=_NOISE_WITH_CYCLE
        if has_cycle or swing or is_new_trend
        else _NOISE_WHEN_YOUNG
        if age < 3 * DAY
        else _NOISE,
        daily_drift=daily_drift(series, level, swing),
        earlier=remembered.values[:first],
        recent_alarms=max(excess, 0.0),
        names=series.watch.model.regressors,
        plan=series.cohort.plan,
        state=copy_of(series.state),
        onset=int(rows.counts.searchsorted(alarm.onset)),
        alarm=at,
        lasting_after=series.lasting_after,
        look=alarm.look,
        is_last_look=end is not None or alarm.look == len(LOOKS) - 1,
    )
    return evidence, rows
