"""One look at an open alarm: what the baseline can say of it, and then what the statistics say."""

from collections.abc import Callable

import numpy as np

from detectors.numerics.medians import median
from monitor.engine.baseline.upkeep import adopt_cycles
from monitor.engine.confirm.clock_change import clock_change
from monitor.engine.confirm.days_off import day_off
from monitor.engine.confirm.evidence import evidence_for
from monitor.engine.confirm.explanations import DayOff, Explained, Wait
from monitor.engine.confirm.jobs import Missed, missed_runs
from monitor.engine.confirm.midnight import new_day
from monitor.engine.confirm.resizing import resized_cycle
from monitor.engine.series.history import Rows
from monitor.engine.series.series import Series
from monitor.engine.watch.drift import confirmed_drift
from offline.verdict.case import Confirmed, Evidence, Excursion, Finding, Unconfirmed

Outcome = Finding | Wait | Explained | DayOff | Missed


def look(
    series: Series, judge: Callable[[Evidence], Finding], end: int | None
) -> tuple[Outcome, Rows]:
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
    finding = judge(evidence)
    if (
        alarm.is_record
        and not isinstance(finding, Confirmed | Excursion)
        and (ended := _ended_record(series))
    ):
        return ended
    if isinstance(finding, Confirmed) and (reason := new_day(series, evidence, rows, finding)):
        judged = finding.settled if reason == "first-weekend" else len(rows.raw)
        return Unconfirmed(finding.p_value, judged, reason), rows
    is_real = isinstance(finding, Confirmed | Excursion) or (
        isinstance(finding, Unconfirmed) and finding.reason == "usual-wander"
    )
    knew_cycle = series.calendar_cycle is not None and series.knows_week
    if is_real and adopt_cycles(series, alarm.onset):
        if not knew_cycle:
            return Explained("new-cycle"), rows
        # Beside a cycle that is known, another may only be an echo of the change.
        evidence, rows = evidence_for(series, alarm, end=end)
        # It may also leave the alarm's rows unjudged.
        finding = judge(evidence) if 0 < evidence.alarm < len(rows.raw) else None
        if not isinstance(finding, Confirmed):
            return Explained("new-cycle"), rows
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
        - rows.gains[start:] * median(rows.values[:start][-100:])
    )
    back = np.flatnonzero(away * np.sign(away[0]) < 0.5 * abs(away[0]))
    if not len(back):
        return None
    peak = int(np.abs(away[: back[0]]).argmax())
    size = float(away[peak] / rows.gains[start + peak])
    return Excursion(start, start + int(back[0]), size, abs(size), 1 / (alarm.count + 1)), rows
