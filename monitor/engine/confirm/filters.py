"""Decides whether a change that is real is also worth an event."""

import math

from detectors.numerics.compiled import Record
from monitor.config.detection import Watch
from monitor.engine.series.notes import Notes

# An excursion is recurrent if this many recent ones were at least this share of its size.
_REPEATS, _COMPARABLE = 2, 0.8
# An otherwise quiet series has its first few excursions reported, however alike they are.
_ALARMS_FOR_RECURRENCE = 4.0
_REMEMBERED_ROWS, _REMEMBERED_EXCURSIONS = 5_000, 16


def is_wanted(watch: Watch, effect: float, baseline: float) -> bool:
    """Whether a signed change passes the user's filters."""
    report = watch.report
    if report.direction != "both" and (effect > 0) != (report.direction == "up"):
        return False
    if watch.model.log:
        share = abs(math.expm1(min(effect, 700.0)))
    else:
        share = abs(effect / baseline) if baseline else math.inf
    return abs(effect) >= report.min_change and 100 * share >= report.min_percent


def is_recurrent(notes: Notes, count: int, size: float, recent_alarms: float) -> bool:
    """Note an excursion of this signed size, and say if the series has had such ones lately."""
    recent = [earlier for earlier in notes.excursions if earlier[0] > count - _REMEMBERED_ROWS]
    repeats = sum(earlier / size >= _COMPARABLE for _, earlier in recent) if size else 0
    recent.append((count, size))
    notes.excursions = sorted(recent, key=lambda e: -abs(e[1]))[:_REMEMBERED_EXCURSIONS]
    return repeats >= _REPEATS and recent_alarms >= _ALARMS_FOR_RECURRENCE


def recent_alarms_at(track: Record, count: int) -> float:
    """How many alarms have lately come to less than a break."""
    return float(track["recent_alarms"]) * math.exp(
        -max(count - int(track["judged"]), 0) / _REMEMBERED_ROWS
    )


def expected_recent_alarms(watch: Watch) -> float:
    """What false alarms at the promised rate would leave."""
    return _REMEMBERED_ROWS / watch.false_alarm_every
