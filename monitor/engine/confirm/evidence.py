"""Gathers what a look at an alarm is given."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Record
from detectors.online.moves import LEVEL, ROUGHNESS, SPANS, usual_move
from detectors.online.state import copy_of
from monitor.engine.baseline.forecast import local_time
from monitor.engine.baseline.memory import less_cycles, recalled
from monitor.engine.confirm.filters import expected_recent_alarms, recent_alarms_at
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import COARSE, NEVER
from monitor.engine.series.notes import OpenAlarm
from monitor.engine.series.series import Series
from monitor.engine.watch.stuck import run_threshold, too_long
from offline.seasonal.calendar import DAY, HOUR, SATURDAY, WEEK
from offline.seasonal.smoothing import column_medians
from offline.verdict.case import LOOKS, Evidence

# Earlier times are counts or row numbers, which have no days.
_ROWS_FOR_A_SLOPE = 300
_FIRST_DATE = 1_000 * DAY
# Until it is measured, traffic is taken to drift from day to day by this share of its daily swing.
_DRIFT_IN_SWINGS, _DAYS_TO_MEASURE = 0.15, 5
# In sds from day to day, and at most as a share of the level.
_DRIFT_SDS, _MOST_DRIFT = 3.5, 0.22
# The least change in the noise of a series with a cycle, and of another.
_NOISE_WITH_CYCLE, _NOISE = 2.5, 1.1


def is_first_weekend(series: Series, time: int) -> bool:
    """Whether the daily cycle has been learnt on another kind of day alone."""
    if series.knows_week:
        return False
    # Days blend into each other, so the weekend is taken from Friday's noon to Monday's.
    local = local_time(series.track, series.cohort.calendar, time)
    is_weekend = (local + 3 * DAY - 12 * HOUR) % WEEK >= (SATURDAY - 1) * DAY
    return bool(is_weekend or series.calendar_cycle["days_seen"][1] > 0.2)


def _means_over(series: Series, span: int, *, less: bool) -> Floats:
    """Of the coarse ring, in blocks of this duration that end before the latest one."""
    if not series.memory(COARSE)[0]["width"]:
        return np.zeros(0)
    means = recalled(series, COARSE)
    values, size = less_cycles(series, means) if less else means.values, max(span // means.width, 1)
    blocks = column_medians(values[len(values) % size :].reshape(-1, size).T)[:-1]
    return blocks[~np.isnan(blocks)]


def _young_swing(series: Series, rows: Rows) -> float:
    """How far a young series has gone up and come down again, if that is more than noise."""
    means = _means_over(series, 2 * HOUR, less=False)
    if len(means) < 3 or len(rows.raw) < 2:
        return 0.0
    swing = min(np.max(np.maximum.accumulate(sign * means) - sign * means) for sign in (1, -1))
    return float(np.ptp(means)) * bool(swing > 2 * np.abs(np.diff(rows.raw)).mean())


def _daily_drift(series: Series, level: float, is_positive: bool, swing: float) -> float:
    if series.calendar_cycle is None or series.calendar_cycle["bins"] == 1:
        drift = _DRIFT_IN_SWINGS * swing
    else:
        days, hours = _means_over(series, DAY, less=True), _means_over(series, 2 * HOUR, less=False)
        assumed = _DRIFT_IN_SWINGS * float(np.ptp(hours)) if len(hours) else 0.0
        drift = assumed * min(max(_DAYS_TO_MEASURE - len(days), 0) / 2, 1.0)
        # Blocks that straddle midnight show about half of a step there, so one is skipped.
        if len(sizes := np.abs(days[2:] - days[:-2])):
            drift = max(drift, _DRIFT_SDS * 1.48 * float(np.median(sizes)) * (1 + 3 / len(sizes)))
    return min(drift, _MOST_DRIFT * level) if is_positive else drift


def _usual_moves(moves: Record) -> Floats:
    # In Python, because passing a record to compiled code costs more than these few steps.
    usual = usual_move.py_func  # type: ignore[attr-defined]
    return np.array(
        [[usual(moves, which, kind) for kind in (LEVEL, ROUGHNESS)] for which in range(len(SPANS))]
    )


def evidence_for(
    series: Series, alarm: OpenAlarm, *, end: int | None = None
) -> tuple[Evidence, Rows]:
    """Copy out the rows, so that a look can run on another thread.

    With an ``end`` it is the last look, and sees only the rows before that count.
    """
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
    swing = _young_swing(series, rows) if age < 4 * DAY and series.calendar_cycle is None else 0.0
    # A daily cycle may yet show, or a weekly one.
    is_young = (age < DAY + 2 * HOUR and not has_cycle) or swing > 0 or not series.knows_week
    before = rows.values[max(at - 60, 0) : at]
    level = float(np.median(before)) if len(before) else 0.0
    # A slope is known only roughly at its break.
    is_new_trend = (
        track["began_with_trend"] and alarm.count - track["regime_start"] < _ROWS_FOR_A_SLOPE
    )
    is_new_kind_of_day = is_first_weekend(series, time)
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
        is_noise_unsure=bool(age < 3 * DAY),
        least_noise_ratio=math.inf
        if is_new_kind_of_day
        else _NOISE_WITH_CYCLE
        if has_cycle or swing or is_new_trend
        else _NOISE,
        daily_drift=_daily_drift(series, level, bool((rows.raw >= 0).all()), swing),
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
        is_interrupted=end not in (None, NEVER),
    )
    return evidence, rows
