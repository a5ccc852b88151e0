"""Follows the offsets from UTC that a series' own time stamps carry."""

import re

from monitor.engine.batch import Label
from monitor.engine.series.layout import NEVER
from monitor.engine.series.series import Series
from offline.seasonal.calendar import HOUR

_OFFSET = re.compile(r"\d:?\d\d(?:[.,]\d+)? ?([-+])([01]\d):?([0-5]\d)?$", re.ASCII)


def follow_stamps(series: Series, label: Label, time: int | None = None) -> None:
    """Take the offset in this row's stamp. Clocks change on the hour, so look again each hour."""
    track = series.track
    time = int(track["last_time"]) if time is None else time
    written = _OFFSET.search(label) if isinstance(label, str) else None
    track["stamp_due"] = NEVER
    if series.watch.model.timezone or not (written or track["stamp_offset"]):
        return
    offset = 0
    if written:
        offset = int(f"{written[1]}1") * (60 * int(written[2]) + int(written[3] or 0)) * HOUR // 60
    if change := offset - int(track["stamp_offset"]):
        series.shift_clock(change, time if track["cycles"] else -NEVER)
        track["stamp_offset"] = offset
    if track["cycles"]:
        track["stamp_due"] = time - time % HOUR + HOUR
