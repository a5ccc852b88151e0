"""Opens an alarm, and gathers the evidence for each look at it."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from detectors.limits import WINDOW
from detectors.online.crossing import Crossing
from detectors.online.state import copy_of
from monitor.engine.batch import Label
from monitor.engine.confirm.filters import expected_recent_alarms, recent_alarms_at
from monitor.engine.confirm.sentences import describe_alarm
from monitor.engine.series import layout
from monitor.engine.series.history import Rows
from monitor.engine.series.notes import OpenAlarm
from monitor.engine.series.series import Series
from monitor.events import AlarmEvent, event_id
from offline.verdict.case import LOOKS, Evidence

# (series, index, time in microseconds, the label of another of its rows) -> the time as text
TimeFormatter = Callable[[str, int, int, Label], str]


class Stamp(NamedTuple):
    """The fields that name the observation at which an event is raised."""

    id: str
    series: str
    index: int  # type: ignore[assignment]
    time: str


def stamp(
    series: Series, kind: str, label: Label, format_time: TimeFormatter, example: Label
) -> Stamp:
    """Name the series' newest row, whose own label is ``label`` if that is still at hand."""
    track, name = series.track, series.name
    index, count = int(track["last_index"]), int(track["count"])
    moment = int(
        series.cohort.arrays.history[series.slot, (count - 1) % series.cohort.length]["time"]
    )
    text = label if isinstance(label, str) else format_time(name, index, moment, example)
    return Stamp(event_id(name, kind, moment, count), name, index, text)


def open_alarm(
    series: Series, crossing: Crossing, label: Label, format_time: TimeFormatter
) -> AlarmEvent:
    """Put the series in alarm at its newest row."""
    track = series.track
    named = stamp(series, "alarm", label, format_time, label)
    count = int(track["count"]) - 1
    onset = count + 1 - min(crossing.rows, WINDOW)
    series.open_alarm(OpenAlarm(named.id, label, count, onset))
    track["look_due"] = count + 1 + LOOKS[0] * series.watch.lasting_after
    direction: Literal["up", "down"] = "up" if crossing.is_up else "down"
    return AlarmEvent(
        **named._asdict(),
        summary=describe_alarm(crossing.detector, direction),
        detector=crossing.detector,
        statistic=crossing.statistic,
        threshold=crossing.threshold,
        direction=direction,
    )


def evidence_for(
    series: Series,
    alarm: OpenAlarm | None = None,
    *,
    end: int | None = None,
) -> tuple[Evidence, Rows]:
    """Copy out the rows, so that a look can run on another thread.

    The look is at the series' open alarm, unless another is given. With an ``end`` it is the last
    look, and sees only the rows before that count.
    """
    alarm = alarm or series.notes.alarm
    assert alarm is not None
    track = series.track
    remembered = series.rows(track["comparable_from"])
    first = int(remembered.counts.searchsorted(track["regime_start"]))
    rows = remembered.between(first, int(remembered.counts.searchsorted(end or layout.NEVER)))
    evidence = Evidence(
        times=rows.seconds,
        values=rows.values,
        scales=rows.scales,
        regressors=rows.regressors,
        earlier=remembered.values[:first],
        recent_alarms=max(
            recent_alarms_at(track, alarm.count) - 2 * expected_recent_alarms(series.watch), 0.0
        ),
        names=series.watch.model.regressors,
        plan=series.cohort.plan,
        state=copy_of(series.state),
        onset=int(np.searchsorted(rows.counts, alarm.onset)),
        alarm=int(np.searchsorted(rows.counts, alarm.count)),
        lasting_after=series.watch.lasting_after,
        look=alarm.look,
        is_last_look=end is not None or alarm.look == len(LOOKS) - 1,
    )
    return evidence, rows
