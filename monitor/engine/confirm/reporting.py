"""Builds the event that closes an alarm."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from detectors.durations import format_duration
from monitor.engine.batch import Label
from monitor.engine.confirm.alarms import TimeFormatter, stamp
from monitor.engine.confirm.explanations import DayOff
from monitor.engine.confirm.jobs import Missed
from monitor.engine.confirm.sentences import (
    as_summarised,
    describe_shift,
    means_show_level,
    number,
    rate_unit,
)
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import MICROSECONDS
from monitor.engine.series.series import Series
from monitor.events import (
    Break,
    BreakEvent,
    DismissedEvent,
    Interval,
    ProbableDate,
    Regime,
    TransientEvent,
)
from monitor.times.counts import counted_in
from offline.core.wording import counted
from offline.verdict.case import INTERVAL_LEVEL, Confirmed, Shift

_DATES_LISTED = 10
_REASONS = {
    "no-change": "no lasting change was found",
    "steady-trend": "a steady trend explains it",
    "usual-wander": "no larger than this series' usual moves",
    "usual-excursion": "an excursion like others that this series has had lately",
    "new-cycle": "a cycle has been found, which is now part of the baseline",
    "clock-change": "the daily cycle moved by an hour, as when the clocks change",
    "first-weekend": "a kind of day that this series has not had before",
    "same-change": "the last break changed the height of the cycle too",
    "filtered": "a real change, but not one that the report settings ask for",
    "failed": "the re-estimation failed on these values; the log has the cause",
    "reconfigured": "the series' model was changed in the config",
}


class Reporter:
    """``label`` is that of the series' newest row, if it is at hand."""

    def __init__(
        self, series: Series, rows: Rows, label: Label, format_time: TimeFormatter, is_forced: bool
    ) -> None:
        alarm = series.notes.alarm
        assert alarm is not None
        self._series, self._alarm, self._rows = series, alarm, rows
        self._label, self._format_time, self._is_forced = label, format_time, is_forced

    def _common(self, kind: str) -> dict[str, Any]:
        named = stamp(self._series, kind, self._label, self._format_time, self._alarm.label)
        provisional = True if self._is_forced else None
        return named._asdict() | {"alarm_id": self._alarm.id, "provisional": provisional}

    def _index(self, position: int) -> int:
        return int(self._rows.indices[position])

    def _text(self, index: int, time: int) -> str:
        return self._format_time(self._series.name, index, time, self._alarm.label)

    def _time(self, position: int) -> str:
        return self._text(self._index(position), int(self._rows.microseconds[position]))

    def dismissal(self, reason: str, p_value: float) -> DismissedEvent:
        """The event for an alarm that comes to nothing."""
        return DismissedEvent(
            **self._common("dismissed"), summary=_REASONS[reason], p_value=p_value, reason=reason
        )

    def transient(self, what: str, start: int, end: int) -> TransientEvent:
        """For the rows between these positions."""
        return self._transient(
            what, self._index(start), self._time(start), self._index(end), self._time(end)
        )

    def _transient(self, what: str, start: int, since: str, end: int, until: str) -> TransientEvent:
        length = counted(end - start, "observation")
        return TransientEvent(
            **self._common("transient"),
            summary=f"{what} for {length} from {since}, back at {until}",
            from_index=start,
            to_index=end,
            from_time=since,
            to_time=until,
        )

    def day_off(self, days: DayOff) -> TransientEvent:
        """From the day's first row, or from the alarm if that row is no longer remembered."""
        rows = self._series.rows(0, with_left_out=True)
        start, end = rows.microseconds.searchsorted([days.since, days.until]).clip(
            0, len(rows.raw) - 1
        )
        first, last = ((int(rows.indices[at]), int(rows.microseconds[at])) for at in (start, end))
        if self._alarm.count < rows.counts[0]:
            first = self._alarm.index, self._alarm.time
        what = "looks like this series' usual day off, perhaps a holiday,"
        return self._transient(what, first[0], self._text(*first), last[0], self._text(*last))

    def stopped_job(self, missed: Missed, period: float) -> BreakEvent:
        common, run = self._common("break"), missed.run
        since, every = (
            self._text(run.index, run.time),
            format_duration(round(period / MICROSECONDS, 3)),
        )
        shift = Shift("level", run.mean, missed.floor, missed.floor - run.mean)
        return BreakEvent(
            **common,
            summary=(
                f"a job on a cycle of {every} has stopped: its run at {since} and the next are "
                f"missing, confirmed at {common['time']}"
            ),
            p_value=missed.p_value,
            change=Break(
                index=run.index,
                last_before=self._text(run.index - 1, run.time_before),
                first_after=since,
                changed=["level"],
                interval=Interval(level=INTERVAL_LEVEL, from_index=run.index, to_index=run.index),
                before=Regime(mean=run.mean, sd=run.sd),
                after=Regime(mean=missed.floor, sd=missed.noise),
                percent=self._percent(shift),
            ),
            dates=[ProbableDate(index=run.index, time=since, probability=1.0)],
        )

    def _regime(self, first: int, end: int, coefficients: dict[str, float]) -> Regime:
        """Rows count by their precision, as a cycle's quiet hours say little of its level."""
        values, weights = self._rows.values[first:end], self._rows.scales[first:end] ** -2
        mean = values[0] + np.average(values - values[0], weights=weights)
        variance = (
            np.average((values - mean) ** 2, weights=weights)
            * len(values)
            / max(len(values) - 1, 1)
        )
        return Regime(mean=float(mean), sd=math.sqrt(variance), coefficients=coefficients or None)

    def _percent(self, shift: Shift) -> float | None:
        if self._series.watch.model.log:
            return 100 * math.expm1(min(shift.after - shift.before, 600.0))
        # A share of a level near zero, or across it, says nothing.
        is_positive = shift.before > 1e-6 * shift.after >= 0 and self._rows.raw.min() >= 0
        percent = 100 * (shift.after / shift.before - 1) if is_positive else math.inf
        return percent if math.isfinite(percent) else None

    def lasting(self, finding: Confirmed) -> BreakEvent:
        """The summary quotes the event's own figures."""
        series, date, shifts = self._series, finding.date, finding.shifts
        terms = [shift for shift in shifts if shift.aspect not in ("level", "variance")]
        before = self._regime(0, date, {shift.aspect: shift.before for shift in terms})
        after = self._regime(finding.settled, finding.end, {s.aspect: s.after for s in terms})
        if finding.is_stuck:
            after = Regime(mean=float(self._rows.raw[date]), sd=0.0)
        is_trending = finding.is_on_trend and not means_show_level(shifts, before, after)
        if not (is_trending or series.watch.model.regressors):
            shifts = tuple(as_summarised(shift, before, after) for shift in shifts)
        if finding.shifts[0].aspect == "level" and shifts[0].after < 0 <= series.track["lowest"]:
            # An added cycle can leave a level that the series cannot have, so quote these hours'.
            added = float(self._rows.offsets[finding.settled : finding.end].mean())
            level = replace(
                shifts[0], before=shifts[0].before + added, after=max(shifts[0].after + added, 0.0)
            )
            shifts = (level, *shifts[1:])
        percent = None
        for shift in shifts:
            if shift.aspect == "level":
                percent = self._percent(shift)
            if shift.aspect in ("level", "variance"):
                field = "mean" if shift.aspect == "level" else "sd"
                before = before.model_copy(update={field: shift.before})
                after = after.model_copy(update={field: shift.after})
        counted_as = counted_in(
            self._time(date), int(self._rows.microseconds[date]), self._index(date)
        )
        unit = (counted_as, 1.0) if counted_as else rate_unit(series.track["pace"] / MICROSECONDS)
        what = " and ".join(describe_shift(shift, unit, is_trending, percent) for shift in shifts)
        if finding.is_stuck:
            is_level = shifts[0].aspect == "level"
            what = (
                f"{what} and is stuck there"
                if is_level
                else f"the value is stuck at {number(after.mean)}"
            )
        elif series.cycles["is_fitted"].any():
            what += ", allowing for the cycle,"
        what += " since" if finding.is_stuck else " at"
        common = self._common("break")
        likeliest = np.argsort(-finding.probabilities, kind="stable")[:_DATES_LISTED]
        return BreakEvent(
            **common,
            summary=f"{what} {self._time(date)}, confirmed at {common['time']}",
            p_value=finding.p_value,
            change=Break(
                index=self._index(date),
                last_before=self._time(date - 1),
                first_after=self._time(date),
                changed=[shift.aspect for shift in shifts],
                interval=Interval(
                    level=INTERVAL_LEVEL,
                    from_index=self._index(finding.interval[0]),
                    to_index=self._index(finding.interval[1]),
                ),
                before=before,
                after=after,
                percent=percent,
                stuck=finding.is_stuck or None,
            ),
            dates=[
                ProbableDate(index=self._index(row), time=self._time(row), probability=probability)
                for row in likeliest
                if (probability := round(float(finding.probabilities[row]), 6)) >= 0.001
            ],
        )
