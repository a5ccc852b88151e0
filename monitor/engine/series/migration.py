"""Brings a series that was stored in layout 1, as bare bytes, to the present layout."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec
import numpy as np

from detectors.numerics.compiled import Record
from monitor.engine.baseline.cycles import add_cycle
from monitor.engine.baseline.memory import keep_memory, means_of
from monitor.engine.baseline.upkeep import fit_all
from monitor.engine.series import layout
from monitor.engine.series.fields import Records, pack, unpack
from monitor.engine.series.notes import OpenAlarm
from monitor.engine.series.series import Series
from monitor.engine.watch.learning import measure_moves_anew, relearn
from offline.seasonal.calendar import DAY, SECOND, WEEK

_DETECTORS, _CURSOR_BYTES = 5, 56


class OldCycle(msgspec.Struct):
    """Layout 1 had one ring for all periods, at the start of ``values``."""

    periods: list[int]
    cursor: Records
    values: bytes


@cache
def _record_types() -> dict[str, dict[str, Any]]:
    """Layout 1's records, under the present names of their fields."""
    types = json.loads((files("monitor.engine.series") / "layout_1.json").read_bytes())
    return {key: kind | {"fields": json.dumps(kind["fields"])} for key, kind in types.items()}


def from_layout_1(plain: dict[str, Any]) -> dict[str, Any]:
    """Name the fields. A missing or malformed key raises KeyError or TypeError."""
    types, notes, cursors = _record_types(), plain["notes"], plain["dials"]
    unused = bytes(_CURSOR_BYTES * (len(layout.BUCKETS) - 1))
    return (
        plain
        | {key: types[key] | {"data": plain[key]} for key in ("track", "history", "state")}
        | {
            "layout": 2,
            "detectors": _DETECTORS,
            "cursors": types["cursors"] | {"data": cursors[:_CURSOR_BYTES] + unused},
            "rings": plain["coarse"] + bytes(4 * layout.BUCKETS[layout.DAYS]),
            "cycles": msgspec.structs.asdict(pack(layout.CYCLE_RECORD, b"")),
            "blocks": [],
            "old_cycle": {
                "periods": notes["periods"],
                "cursor": types["cursors"] | {"data": cursors[_CURSOR_BYTES:]},
                "values": plain["cycle"],
            },
        }
    )


def upgrade(series: Series, old: OldCycle, old_track: Record, alarm: OpenAlarm | None) -> None:
    """Fit the cycles again from their stored means, and measure the usual moves in the history."""
    track, coarse = series.track, series.memory(layout.COARSE)[0]
    track["first_time"] = track["last_time"] - int(track["timed"] * track["pace"])
    track["alarm_move"] = track["alarm_peak"] = np.inf
    track["is_undecided"] = alarm is not None and alarm.look > 0
    raw = series.rows(0, with_left_out=True).raw
    if len(raw):
        track["highest"], track["lowest"] = raw.max(), raw.min()
    track["regime_time"] = track["break_onset"]
    if track["timed"] and (coarse["width"] or old_track["buckets"]):
        keep_memory(series)
    if buckets := int(old_track["buckets"]):
        ring = np.frombuffer(old.values, "<f4")[:buckets].copy()
        if len(ring) < buckets:
            raise ValueError("its cycle is cut short")
        cursor = unpack(old.cursor, np.zeros(1, layout.CURSOR)).copy()[0]
        means, unit = means_of(cursor, ring), SECOND if old_track["is_by_index"] else 1
        means = means._replace(start=means.start * unit - unit // 2, width=means.width * unit)
        days = [period for period in old.periods if period in (DAY, WEEK) and unit == 1]
        for period in sorted(set(old.periods) - set(days)):
            clock = layout.BY_ROWS if old_track["is_by_index"] else layout.BY_TIME
            add_cycle(series, clock, period * unit, earlier=[means])
        if days:
            add_cycle(series, layout.CALENDAR, min(days), earlier=[means])
        fit_all(series)
    if track["phase"] != layout.LEARNING:
        phase, age = int(track["phase"]), int(series.state["alarm_age"])
        onset = alarm.onset if alarm else int(track["count"])
        measure_moves_anew(series, onset, keeps_shape=True)
        relearn(series, int(track["judged"]), trusted=onset)
        series.resume(phase, age)
