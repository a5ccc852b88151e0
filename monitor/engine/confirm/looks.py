"""One look at an open alarm: what the baseline can say of it, and then what the statistics say."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np

from monitor.engine.baseline.memory import local_times, recalled
from monitor.engine.baseline.upkeep import adopt_cycles
from monitor.engine.confirm.evidence import evidence_for, is_first_weekend
from monitor.engine.confirm.explanations import (
    DayOff,
    Explained,
    Wait,
    clock_change,
    day_off,
    resized_cycle,
)
from monitor.engine.confirm.jobs import Missed, missed_runs
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import COARSE
from monitor.engine.series.series import Series
from monitor.engine.watch.drift import confirmed_drift
from offline.seasonal.calendar import DAY, HOUR
from offline.verdict.case import Confirmed, Evidence, Excursion, Finding, Unconfirmed

Outcome = Finding | Wait | Explained | DayOff | Missed

# A first weekend may be this much quieter than the quietest hour so far.
_QUIETEST_WEEKEND = 0.25
_BLENDING = 9 * HOUR


def look(
    series: Series, judge: Callable[[Evidence], Finding], end: int | None
) -> Generator[Callable[[], Any], Any, tuple[Outcome, Rows]]:
    """With an ``end``, this is the alarm's last look, at the rows before that count."""
    alarm, track = series.notes.alarm, series.track
    assert alarm is not None
    evidence, rows = evidence_for(series, alarm, end=end)
    waited = int(track["count"]) - alarm.count - 1
    if track["cycles"]:
        outcome: Outcome = day_off(series) or missed_runs(series, rows)
        if end is not None and isinstance(outcome, Wait):
            outcome = outcome.otherwise
        if outcome is None and evidence.stuck_at is None:
            outcome = clock_change(series, rows) or resized_cycle(series, rows)
        if outcome is not None and not (end is not None and isinstance(outcome, Wait)):
            return outcome, rows
    if end is None:
        # Rows that the baseline cannot judge are no evidence.
        needed = evidence.lasting_after - waited
        needed = max(needed, evidence.lasting_after // 2 - (len(rows.raw) - 1 - evidence.alarm))
        if evidence.stuck_at is not None:
            needed = max(
                needed, evidence.lasting_after * 2 // 3 - len(rows.raw) + evidence.stuck_at
            )
        if needed > 0 and waited < evidence.lasting_after + series.cohort.length // 2:
            return Wait(needed), rows
    if not 0 < evidence.alarm < len(rows.raw):
        return Unconfirmed(1.0, len(rows.raw)), rows
    if alarm.drift and evidence.stuck_at is None:
        return confirmed_drift(alarm.drift, rows), rows
    finding = yield partial(judge, evidence)
    if (
        alarm.is_record
        and not isinstance(finding, Confirmed | Excursion)
        and (ended := _ended_record(series))
    ):
        return ended
    if (
        isinstance(finding, Confirmed | Excursion)
        or getattr(finding, "reason", "") == "usual-wander"
    ):
        if adopt_cycles(series, alarm.onset):
            return Explained("new-cycle"), rows
        if isinstance(finding, Confirmed) and _begins_first_weekend(series, rows, finding.date):
            return Unconfirmed(finding.p_value, len(rows.raw), "first-weekend"), rows
        if isinstance(finding, Confirmed) and (left := _blending_for(series, rows, finding)) > 0:
            wait = int(left / series.track["pace"]) + 1
            if end is None and len(rows.raw) - finding.date + wait < series.cohort.length * 2 // 3:
                return Wait(wait), rows
            return Unconfirmed(finding.p_value, len(rows.raw), "usual-wander"), rows
    return finding, rows


def _ended_record(series: Series) -> tuple[Excursion, Rows] | None:
    """The rows from a record until the series was half way back, judged or not."""
    alarm, rows = series.notes.alarm, series.rows(series.track["regime_start"], with_left_out=True)
    assert alarm is not None
    start = int(rows.counts.searchsorted(alarm.count))
    if not 0 < start < len(rows.raw):
        return None
    away = (
        rows.raw[start:]
        - rows.offsets[start:]
        - rows.gains[start:] * np.median(rows.values[:start][-100:])
    )
    back = np.flatnonzero(away * np.sign(away[0]) < 0.5 * abs(away[0]))
    if not len(back):
        return None
    peak = int(np.abs(away[: back[0]]).argmax())
    size = float(away[peak] / rows.gains[start + peak])
    return Excursion(start, start + int(back[0]), size, abs(size), 1 / (alarm.count + 1)), rows


def _blending_for(series: Series, rows: Rows, finding: Confirmed) -> int:
    """For how much longer a change may only mean that one kind of day blends into the next.

    The baseline steps at such a midnight, and a series that does not seems to step the other way.
    """
    track, cycle, shift = series.track, series.calendar_cycle, finding.shifts[0]
    if (
        not track["has_days_off"]
        or cycle["bins"] == 1
        or shift.aspect != "level"
        or finding.is_stuck
    ):
        return 0
    local = int(
        local_times(track, series.cohort.calendar, np.array(rows.microseconds[[finding.date]]))[0]
    )
    midnight = int(rows.microseconds[finding.date]) + HOUR - (local + HOUR) % DAY
    at = int(rows.microseconds.searchsorted(midnight + track["day_begins"]))
    if not 0 < at < len(rows.raw) or (local + HOUR) % DAY > 2 * HOUR:
        return 0
    jump = np.diff(rows.offsets[at - 1 : at + 1] + rows.gains[at - 1 : at + 1] * shift.before)[0]
    is_undone = 0 < -shift.effect * rows.gains[at] * jump < 1.5 * jump**2
    return int(midnight + _BLENDING - track["last_time"]) if is_undone else 0


def _begins_first_weekend(series: Series, rows: Rows, date: int) -> bool:
    """Whether a change came with the start of a kind of day that has not been seen yet."""
    if not is_first_weekend(series, int(rows.microseconds[date])):
        return False
    local = local_times(
        series.track, series.cohort.calendar, np.array(rows.microseconds[date - 1 : date + 1])
    )
    after_midnight = (local[0] - HOUR) // DAY < (local[1] + HOUR) // DAY
    lowest = np.fmin.reduce(
        recalled(series, COARSE).values[
            : -1
            - (rows.microseconds[-1] - rows.microseconds[date])
            // int(series.memory(COARSE)[0]["width"])
        ],
        initial=np.inf,
    )
    return bool(
        after_midnight and np.median(rows.raw[date:]) >= min(_QUIETEST_WEEKEND * lowest, lowest)
    )
