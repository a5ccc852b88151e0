"""Opens an alarm."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from detectors.online.crossing import Crossing
from detectors.online.moves import SPANS
from monitor.engine.batch import Label
from monitor.engine.confirm.jobs import rows_to_second_run
from monitor.engine.confirm.sentences import describe_alarm
from monitor.engine.series import layout
from monitor.engine.series.notes import OpenAlarm
from monitor.engine.series.series import Series
from monitor.engine.watch.records import MARGIN
from monitor.events import AlarmEvent, event_id

# (series, index, time in microseconds, the label of another of its rows) -> the time as text
TimeFormatter = Callable[[str, int, int, Label], str]
# A run that begins within this many rows of an open alarm is what that alarm is about.
_SAME_CHANGE = 12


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
    onset = count + 1 - crossing.rows
    series.open_alarm(
        OpenAlarm(
            named.id,
            label,
            count,
            onset,
            is_record=crossing.detector == "record",
            index=named.index,
            time=int(track["last_time"]),
        )
    )
    track["look_due"] = count + 1 + min(series.lasting_after, rows_to_second_run(series))
    direction: Literal["up", "down"] = "up" if crossing.is_up else "down"
    return AlarmEvent(
        **named._asdict(),
        summary=describe_alarm(crossing.detector, direction),
        detector=crossing.detector,
        statistic=crossing.statistic,
        threshold=crossing.threshold,
        direction=direction,
    )


def own_crossing(series: Series, stop: int) -> Crossing | None:
    """For the alarms that the engine raises by itself, whatever the detectors."""
    if stop == layout.RECORD:
        beyond = float(series.track["beyond"])
        return Crossing("record", abs(beyond), MARGIN, beyond > 0, 1)
    if stop == layout.MOVE:
        ratio = float(series.state["moves"]["ratio"])
        return Crossing("jump", abs(ratio), 1.0, ratio > 0, int(SPANS[0]) + 2)
    return _stuck_crossing(series)


def _stuck_crossing(series: Series) -> Crossing | None:
    """The alarm for a run that has just become too long, unless it has one."""
    track, alarm = series.track, series.notes.alarm
    if alarm and track["run_start"] <= alarm.count + _SAME_CHANGE:
        return None
    is_up = bool(series.state["departure"] > 0)
    run, rows = int(track["run"]), int(track["count"] - track["run_start"])
    return Crossing("stuck", float(run), run - 1.0, is_up, rows)
