"""Turns the totals that a format reports into rates and means.

That happens beside the engine and not in the decoder, because only there has a series all its
readings in order, and a place in the stored state.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.engine.batch import Batch
from monitor.state.records import Reading
from monitor.times.instants import SECOND

# Where the Collector finds a counter reset, it makes up a start this long before the point.
_MADE_UP_SPAN = SECOND // 1000


@dataclass(frozen=True, slots=True)
class BatchWithReadings(Batch):
    """The rows in ``readings`` have no value until ``fill_rates`` gives them one."""

    readings: Mapping[int, Reading] = field(default_factory=dict)


def readings_in(batch: Batch) -> Mapping[int, Reading]:
    return batch.readings if isinstance(batch, BatchWithReadings) else {}


def fill_rates(batch: Batch, rows: range, latest: dict[str, Reading]) -> None:
    """``latest`` has each series' last reading, and is brought up to date."""
    readings = readings_in(batch)
    for row in rows if readings else ():
        if now := readings.get(row):
            name = batch.series[row]
            # Even a late reading is kept: else one time far in the future would stop the series.
            before, latest[name] = latest.get(name), now
            value = _between(before if before and before.time < now.time else None, now)
            batch.values[row] = value if math.isfinite(value) else math.nan


def _between(before: Reading | None, now: Reading) -> float:
    """The rate a second, or the mean if the reading has a ``total``; NaN where it is unknown."""
    span = now.time - now.start if now.start and now.time - now.start > _MADE_UP_SPAN else 0
    if now.is_delta:
        return _ratio(now.count, now.total, span or now.time - (before or now).time)
    if before is None:
        return math.nan
    if now.start >= before.time and now.start > before.start:
        return _ratio(now.count, now.total, span)
    # A fall is a restart at an unknown time. To count it from zero would show a false dip.
    if now.count < before.count:
        return math.nan
    total = None if now.total is None else now.total - (before.total or 0.0)
    return _ratio(now.count - before.count, total, now.time - before.time)


def _ratio(count: float, total: float | None, microseconds: int) -> float:
    if total is not None:
        return total / count if count > 0 else math.nan
    return count * SECOND / microseconds if microseconds > 0 and count >= 0 else math.nan
