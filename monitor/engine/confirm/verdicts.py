"""Acts on the outcome of a look: closes the alarm, and puts the series back on watch."""

import math
import time

from detectors.online.selection import ENOUGH_TO_DROP
from monitor.engine.baseline.forgetting import forget_spell
from monitor.engine.baseline.upkeep import fit_all, set_tolerance
from monitor.engine.confirm.explanations import DayOff, Explained, Wait
from monitor.engine.confirm.filters import (
    expected_recent_alarms,
    is_recurrent,
    is_wanted,
    recent_alarms_at,
)
from monitor.engine.confirm.jobs import Missed, forget_job
from monitor.engine.confirm.looks import Outcome
from monitor.engine.confirm.reporting import Reporter
from monitor.engine.confirm.resizing import undo_resizing
from monitor.engine.confirm.sentences import number
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import NEVER
from monitor.engine.series.series import Series
from monitor.engine.watch.learning import relearn
from monitor.events import Event
from offline.verdict.case import LOOKS, Confirmed, Excursion, Unconfirmed

# The share of its size at which a move counts among the series' usual ones. One that was reported
# counts half, so that its like is reported again and its lesser is not.
_ORDINARY, _REPORTED, _EXPLAINED = 1.0, 0.5, 0.0


class Verdict:
    """The close of one alarm."""

    def __init__(self, series: Series, rows: Rows, reporter: Reporter) -> None:
        alarm = series.notes.alarm
        assert alarm is not None
        self._series, self._alarm, self._rows, self._reporter = series, alarm, rows, reporter
        self._recent_alarms = recent_alarms_at(series.track, alarm.count)

    def apply(self, outcome: Outcome) -> Event | None:
        """None means that the alarm stays open."""
        series, alarm = self._series, self._alarm
        count = int(series.track["count"])
        match outcome:
            case None:
                looks, longest = LOOKS[alarm.look + 1], series.cohort.longest_alarm
                wait = min(looks * series.lasting_after, longest)
                series.await_look(max(alarm.count + wait, count) + 1)
            case Wait():
                series.track["look_due"] = count + outcome.rows
            case Explained():
                self._close(_EXPLAINED, alarm.onset, alarms=0.0, trusted=alarm.onset)
                return self._reporter.dismissal(outcome.reason, 1.0)
            case DayOff():
                series.track["days_off"] = [*outcome.days, *series.track["days_off"]][
                    : len(series.track["days_off"])
                ]
                self._close(_EXPLAINED, count, alarms=0.0)
                return self._reporter.day_off(outcome)
            case Missed():
                return self._missed(outcome)
            case Confirmed():
                return self._break(outcome)
            case Excursion():
                return self._excursion(outcome)
            case Unconfirmed():
                return self._unconfirmed(outcome)
        return None

    def _count(self, position: int) -> int:
        return int(self._rows.counts[position]) if position < len(self._rows.counts) else NEVER

    def _close(
        self, precedence: float, judged: int, alarms: float = 1.0, trusted: int = NEVER
    ) -> None:
        self._series.track["recent_alarms"] = self._recent_alarms + alarms
        self._series.close_alarm(precedence)
        if precedence == _EXPLAINED:
            self._series.forget_record()
        relearn(self._series, judged, trusted=trusted)
        set_tolerance(self._series)

    def _unconfirmed(self, finding: Unconfirmed) -> Event:
        if finding.reason == "first-weekend":
            # Its level holds until the cycle has been fitted to it.
            self._series.begin_regime(self._count(finding.judged), [])
            self._close(_EXPLAINED, self._count(finding.judged), alarms=0.0)
            return self._reporter.dismissal(finding.reason, finding.p_value)
        is_calm = self._recent_alarms < expected_recent_alarms(self._series.watch)
        # A faint trend is the likeliest cause of repeated alarms, so it now needs less evidence.
        is_repeated = not is_calm and len(self._rows.values) >= ENOUGH_TO_DROP
        if finding.reason == "steady-trend" or is_repeated:
            self._series.assume_trend()
        # One dismissal may be a mistake, so its rows do not reshape the model: that would hide
        # the change from the next alarm.
        is_in_doubt = is_calm and finding.reason == "no-change"
        self._close(
            _ORDINARY,
            self._count(finding.judged),
            trusted=self._alarm.onset if is_in_doubt else NEVER,
        )
        return self._reporter.dismissal(finding.reason, finding.p_value)

    def _excursion(self, finding: Excursion) -> Event:
        series, rows, start, end = self._series, self._rows, finding.start, finding.end
        size = math.copysign(finding.size, finding.peak)
        if not finding.is_outage and is_recurrent(
            series.notes, self._alarm.count, size, self._recent_alarms
        ):
            self._close(_ORDINARY, self._count(end))
            return self._reporter.dismissal("usual-excursion", finding.p_value)
        series.leave_out(rows.counts[start:end])
        self._close(_REPORTED, self._count(end))
        if not is_wanted(series.watch, finding.peak, float(rows.values[: start + 1].mean())):
            return self._reporter.dismissal("filtered", finding.p_value)
        peak = start + int(abs(rows.values[start:end] - rows.values[end] - finding.peak).argmin())
        furthest = number(abs(finding.peak) * rows.gains[peak])
        what = f"up to {furthest} {'above' if finding.peak > 0 else 'below'} normal"
        return self._reporter.transient("stuck at 0" if finding.is_outage else what, start, end)

    def _missed(self, missed: Missed) -> Event:
        series, period = self._series, float(self._series.cycles[missed.cycle]["period"])
        is_reported = is_wanted(series.watch, missed.floor - missed.run.mean, missed.run.mean)
        if missed.has_stopped:
            event: Event = self._reporter.stopped_job(missed, period)
            forget_job(series, missed)
            fit_all(series)
            self._note_break(missed.run.time / 1e6, is_reported)
            series.begin_regime(self._count(missed.start), [])
        else:
            event = self._reporter.transient("a scheduled run is missing", missed.start, missed.end)
            series.leave_out(self._rows.counts[missed.start : missed.end])
            forget_spell(series, *self._rows.microseconds[[missed.start, missed.end]].tolist())
        self._close(_EXPLAINED, NEVER, alarms=0.0)
        return event if is_reported else self._reporter.dismissal("filtered", 1.0)

    def _note_break(self, onset: float, is_reported: bool) -> None:
        track = self._series.track
        track["regime_time"] = onset
        if is_reported:
            track["last_break"], track["break_onset"] = time.time(), onset

    def _break(self, finding: Confirmed) -> Event:
        series, rows = self._series, self._rows
        level = float(rows.values[: finding.date].mean())
        # What fills and is emptied, as a heap is, will be emptied again.
        rise, step = rows.values[finding.date - 1] - rows.values[0], finding.shifts[0]
        is_reset = (
            series.state["trend"] and step.aspect == "level" and -step.effect * rise > rise**2 / 2
        )
        is_reported = any(
            is_wanted(
                series.watch, s.effect, s.before if s.aspect in ("level", "variance") else level
            )
            for s in finding.shifts
        )
        series.begin_regime(
            self._count(finding.settled), [shift.aspect for shift in finding.shifts]
        )
        if finding.is_stuck:
            series.stick(self._count(finding.date))
        event = (
            self._reporter.lasting(finding)
            if is_reported
            else self._reporter.dismissal("filtered", finding.p_value)
        )
        forget_spell(
            series, series.track["regime_time"] * 1e6, int(rows.microseconds[finding.date])
        )
        self._note_break(float(rows.seconds[finding.date]), is_reported)
        undo_resizing(series, int(rows.microseconds[finding.date]))
        noise = float(series.state["noise"])
        for shift in finding.shifts:
            # Noise that has become persistent moves the level as far as louder noise would.
            noise *= (
                (1.01 - shift.after) / (1.01 - shift.before) if shift.aspect == "dynamics" else 1
            )
        self._close(_ORDINARY if is_reset else _REPORTED, self._count(finding.settled), alarms=0.5)
        series.widen_moves(noise)
        return event
