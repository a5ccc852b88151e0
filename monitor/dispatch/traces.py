"""The rows of one series around an incident, with the range that was expected of them."""

import numpy as np
from msgspec import Struct

from detectors.numerics.compiled import Floats
from monitor.config.detection import Detection
from monitor.engine.views import SeriesDetail
from monitor.incidents.notices import AffectedSeries, Notice
from monitor.times.instants import SECOND

ROWS_BEFORE, MOST_ROWS_AFTER = 90, 500


class Trace(Struct, frozen=True):
    """Times are seconds since 1970. A trace that ``is_final`` gets no more rows."""

    times: list[float]
    values: list[float]
    expected: list[float]
    low: list[float]
    high: list[float]
    is_final: bool


def build_trace(
    detail: SeriesDetail, notice: Notice, affected: AffectedSeries, detection: Detection
) -> Trace | None:
    """None if the series no longer remembers the time at which the incident began.

    The range is the one in the notice, carried along the series' cycle. For a silent series, of
    which the notice has none, it is that of the rows before the incident.
    """
    times, began = detail.times, notice.began_us / SECOND
    start = int(np.searchsorted(times, began))
    if not start:
        return None
    is_over = notice.state == "resolved"
    stop = int(np.searchsorted(times, notice.time_us / SECOND, "right")) if is_over else len(times)
    rows = slice(max(start - ROWS_BEFORE, 0), max(min(stop, start + MOST_ROWS_AFTER), start))
    model = detection.watch_under(detection.rule_for(affected.name, affected.labels or {})).model
    is_log = model.log and not model.difference
    offsets = np.zeros(len(times)) if detail.offsets is None else detail.offsets
    gains = np.ones(len(times)) if detail.gains is None else detail.gains

    told = np.array([affected.expected, affected.low, affected.high], dtype=np.float64)
    at = min(int(np.searchsorted(times, affected.at_us / SECOND)), len(times) - 1)
    with np.errstate(all="ignore"):
        levels = ((np.log(told) if is_log else told) - offsets[at]) / gains[at]
        if not np.isfinite(levels).all():
            before = ((detail.values - offsets) / gains)[rows.start : start]
            levels = np.quantile(before, [0.5, 0.0, 1.0])
        columns = [detail.values[rows], *(offsets[rows] + gains[rows] * each for each in levels)]
        values, expected, low, high = (_rounded(np.exp(c) if is_log else c) for c in columns)
    is_final = (
        is_over and float(times[-1]) >= notice.time_us / SECOND
    ) or stop >= start + MOST_ROWS_AFTER
    return Trace(times[rows].tolist(), values, expected, low, high, is_final)


def _rounded(column: Floats) -> list[float]:
    return [float(f"{value:.15g}") for value in column.tolist()]
