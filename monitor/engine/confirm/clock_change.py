"""Recognises a daily cycle that has moved by an hour, and has the baseline follow it."""

import numpy as np

from detectors.online.state import copy_of
from monitor.engine.baseline.memory import forecasts, local_times
from monitor.engine.confirm.explanations import TIE, Explained, Wait, misfits, rows_for
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import NEVER
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR

# The share of the squared errors that the moved cycle may leave.
_EXPLAINS = 0.6


def clock_change(series: Series, rows: Rows) -> Explained | Wait | None:
    """The daily cycle has run an hour early or late since the night before the alarm."""
    track, alarm, cycle = series.track, series.notes.alarm, series.calendar_cycle
    assert alarm is not None
    if cycle is None or cycle["bins"] < 24 or not len(rows.raw) or not series.knows_week:
        return None
    first = min(int(rows.counts.searchsorted(alarm.count)), len(rows.raw) - 1)
    if alarm.look:
        # An alarm that has stayed open may be older than the change, which shows at its worst row.
        first += int(np.abs((rows.values - series.state["level"]) / rows.scales)[first:].argmax())
    at = rows.microseconds[[first]]
    night = int(at[0] - (local_times(track, series.cohort.calendar, at)[0] - HOUR // 2) % DAY)
    rows = series.rows(track["regime_start"], with_left_out=True)
    rows = rows.between(int(rows.microseconds.searchsorted(night)), len(rows.raw))
    if len(rows.raw) < 12:
        return None
    weights = 1 / np.maximum(rows.gains, 0.5)
    present, stepped = misfits(rows.raw, *forecasts(series, rows), weights)
    for shift in (HOUR, -HOUR):
        trial = copy_of(track)
        trial["shift"], trial["shifted_at"] = track["shift"] + shift, -NEVER
        misfit = misfits(rows.raw, *forecasts(series, rows, track=trial), weights)[0]
        if misfit >= _EXPLAINS * present or abs(trial["shift"] - track["stamp_offset"]) > HOUR:
            continue
        if TIE * misfit < stepped:
            series.shift_clock(shift, night)
            return Explained("clock-change")
        # A late start and an outage look the same until the hour is over.
        left = int(at[0] + (6 if misfit < stepped else 1.25) * HOUR - track["last_time"])
        if misfit < TIE * stepped and left > 0:
            return Wait(min(rows_for(series, left), series.lasting_after))
    return None
