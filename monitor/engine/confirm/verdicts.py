"""Turns a finding into an event, and puts the series back on watch."""

import math
import time
from typing import Any

import numpy as np

from detectors.online.selection import ENOUGH_TO_DROP
from monitor.engine.baseline.cycle_search import search_if_suspected
from monitor.engine.batch import Label
from monitor.engine.confirm.alarms import TimeFormatter, stamp
from monitor.engine.confirm.filters import (
    expected_recent_alarms,
    is_recurrent,
    is_wanted,
    recent_alarms_at,
)
from monitor.engine.confirm.sentences import as_summarised, describe_shift, means_show_level, number
from monitor.engine.series import layout
from monitor.engine.series.history import Rows
from monitor.engine.series.series import Series
from monitor.engine.watch.learning import relearn
from monitor.events import (
    Break,
    BreakEvent,
    DismissedEvent,
    Event,
    Interval,
    ProbableDate,
    Regime,
    TransientEvent,
)
from offline.core.wording import counted
from offline.verdict.case import LOOKS, Confirmed, Excursion, Finding, Unconfirmed
from offline.verdict.judge import INTERVAL_LEVEL

_DATES_LISTED = 10
# Past this, the old records say nothing of the new regime, which soon sets its own.
_MOST_WIDENING = 10.0
_REASONS = {
    "no-change": "no lasting change was found",
    "steady-trend": "a steady trend explains it",
    "usual-wander": "no larger than this series' usual wandering",
    "usual-excursion": "an excursion like others that this series has had lately",
    "filtered": "a real change, but not one that the report settings ask for",
    "failed": "the re-estimation failed on these values; the log has the cause",
    "reconfigured": "the series' model was changed in the config",
}


class Verdict:
    """The close of one alarm. ``label`` is that of the series' newest row, if it is at hand."""

    def __init__(
        self, series: Series, rows: Rows, label: Label, format_time: TimeFormatter, is_forced: bool
    ) -> None:
        alarm = series.notes.alarm
        assert alarm is not None
        self._series, self._alarm, self._rows = series, alarm, rows
        self._label, self._format_time, self._is_forced = label, format_time, is_forced
        self._track, self._state = series.track, series.state
        self._recent_alarms = recent_alarms_at(self._track, alarm.count)
        self._is_calm = self._recent_alarms < expected_recent_alarms(series.watch)

    def apply(self, finding: Finding) -> Event | None:
        """Act on a look's finding; None means that the alarm stays open."""
        if finding is None:
            self._alarm.look += 1
            self._track["is_interruptible"] = True
            wait = LOOKS[self._alarm.look] * self._series.watch.lasting_after
            self._track["look_due"] = max(self._alarm.count + 1 + wait, self._track["count"] + 1)
            return None
        if isinstance(finding, Confirmed):
            event, judged = self._break(finding), finding.settled
        elif isinstance(finding, Excursion):
            event, judged = self._excursion(finding), finding.end
        else:
            event, judged = self._unconfirmed(finding), finding.judged
        self._track["recent_alarms"] = self._recent_alarms + (
            0.5 if isinstance(finding, Confirmed) else 1.0
        )
        self._series.close_alarm(was_ordinary=isinstance(finding, Unconfirmed))
        counts = self._rows.counts
        # One dismissal may be a mistake, so its rows do not reshape the model: that would hide
        # the change from the next alarm.
        is_in_doubt = (
            self._is_calm and isinstance(finding, Unconfirmed) and finding.reason == "no-change"
        )
        relearn(
            self._series,
            counts[judged] if judged < len(counts) else layout.NEVER,
            trusted=self._alarm.onset if is_in_doubt else layout.NEVER,
        )
        search_if_suspected(self._series)
        return event

    def dismissal(self, reason: str, p_value: float) -> DismissedEvent:
        """The event for an alarm that comes to nothing."""
        return DismissedEvent(
            **self._common("dismissed"), summary=_REASONS[reason], p_value=p_value, reason=reason
        )

    def _common(self, kind: str) -> dict[str, Any]:
        named = stamp(self._series, kind, self._label, self._format_time, self._alarm.label)
        provisional = True if self._is_forced else None
        return named._asdict() | {"alarm_id": self._alarm.id, "provisional": provisional}

    def _index(self, position: int) -> int:
        return int(self._rows.indices[position])

    def _time(self, position: int) -> str:
        name, moment = self._series.name, int(self._rows.microseconds[position])
        return self._format_time(name, self._index(position), moment, self._alarm.label)

    def _unconfirmed(self, finding: Unconfirmed) -> Event:
        # A faint trend is the likeliest cause of repeated alarms, so it now needs less evidence.
        is_repeated = not self._is_calm and len(self._rows.values) >= ENOUGH_TO_DROP
        if finding.reason == "steady-trend" or is_repeated:
            self._series.assume_trend()
        return self.dismissal(finding.reason, finding.p_value)

    def _excursion(self, finding: Excursion) -> Event:
        start, end = finding.start, finding.end
        size = math.copysign(finding.size, finding.peak)
        if is_recurrent(self._series.notes, self._alarm.count, size, self._recent_alarms):
            return self.dismissal("usual-excursion", finding.p_value)
        positions = self._rows.counts[start:end] % self._series.cohort.length
        self._series.cohort.arrays.history["is_left_out"][self._series.slot, positions] = True
        if not is_wanted(
            self._series.watch, finding.peak, float(self._rows.values[: start + 1].mean())
        ):
            return self.dismissal("filtered", finding.p_value)
        length = self._index(end) - self._index(start)
        return TransientEvent(
            **self._common("transient"),
            summary=(
                f"up to {number(abs(finding.peak))} {'above' if finding.peak > 0 else 'below'} "
                f"normal for {counted(length, 'observation')} from {self._time(start)}, "
                f"back at {self._time(end)}"
            ),
            from_index=self._index(start),
            to_index=self._index(end),
            from_time=self._time(start),
            to_time=self._time(end),
        )

    def _regime(self, first: int, end: int, coefficients: dict[str, float]) -> Regime:
        values = self._rows.values[first:end]
        sd = float((values - values[0]).std(ddof=min(len(values) - 1, 1)))
        return Regime(mean=float(values.mean()), sd=sd, coefficients=coefficients or None)

    def _break(self, finding: Confirmed) -> Event:
        track, state, date = self._track, self._state, finding.date
        changed = [shift.aspect for shift in finding.shifts]
        positions = self._rows.indices if track["is_by_index"] else self._rows.microseconds
        track["regime_position"] = positions[date]

        terms = [shift for shift in finding.shifts if shift.aspect not in ("level", "variance")]
        before = self._regime(0, date, {shift.aspect: shift.before for shift in terms})
        after = self._regime(finding.settled, finding.end, {s.aspect: s.after for s in terms})
        is_noisier = "variance" in changed and after.sd > before.sd > 0
        widening = min(after.sd / before.sd, _MOST_WIDENING) if is_noisier else 1.0
        self._series.begin_regime(int(self._rows.counts[finding.settled]), changed, widening)
        if not any(
            is_wanted(
                self._series.watch,
                shift.effect,
                shift.before if shift.aspect in ("level", "variance") else before.mean,
            )
            for shift in finding.shifts
        ):
            return self.dismissal("filtered", finding.p_value)

        track["last_break"], track["break_onset"] = time.time(), self._rows.seconds[date]
        common, step = self._common("break"), track["pace"] / layout.MICROSECONDS
        shifts = finding.shifts
        is_trending = bool(state["trend"]) and not means_show_level(shifts, before, after)
        if not (is_trending or self._series.watch.model.regressors):
            shifts = tuple(as_summarised(shift, before, after) for shift in shifts)
        what = " and ".join(describe_shift(shift, step, is_trending) for shift in shifts)
        what += " (less the cycle)" if track["bins"][0] else ""
        likeliest = np.argsort(-finding.probabilities, kind="stable")[:_DATES_LISTED]
        return BreakEvent(
            **common,
            summary=f"{what} at {self._time(date)}, confirmed at {common['time']}",
            p_value=finding.p_value,
            change=Break(
                index=self._index(date),
                last_before=self._time(date - 1),
                first_after=self._time(date),
                changed=changed,
                interval=Interval(
                    level=INTERVAL_LEVEL,
                    from_index=self._index(finding.interval[0]),
                    to_index=self._index(finding.interval[1]),
                ),
                before=before,
                after=after,
            ),
            dates=[
                ProbableDate(index=self._index(row), time=self._time(row), probability=probability)
                for row in likeliest
                if (probability := round(float(finding.probabilities[row]), 6)) >= 0.001
            ],
        )
