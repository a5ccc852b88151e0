"""Says when a series' cycles are next sought and fitted."""

import zlib

import numpy as np

from monitor.engine.baseline.memory import on_clock
from monitor.engine.baseline.search import may_have_schedule
from monitor.engine.series import layout
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR, WEEK

_FEWEST_ROWS, _MOST_ROWS = 24, 100_000
# The days in the coarse ring must be passed on before it turns over.
_LONGEST_WAIT = 12 * DAY
# Series that began together would all come due in one batch, so each is up to this much later.
_SPREAD, _SPREAD_ROWS = 8 * HOUR, 100


def _own_share(series: Series) -> float:
    """Between 0 and 1, from where the latest values turn, so that it depends on the data alone."""
    rises = np.diff(series.latest_values(32)) > 0
    return zlib.crc32((rises[1:] == rises[:-1]).tobytes()) / 2**32


def rows_until_next(series: Series) -> int:
    """Fits and searches grow rarer as a series ages."""
    track, pace = series.track, max(float(series.track["pace"]), 1.0)
    age = int(track["last_time"] - track["first_time"])
    may_have_more = series.calendar_cycle is None and (track["cycles"] or may_have_schedule(series))
    wait = min(max(age / 2 if may_have_more else age, 200 * pace), _LONGEST_WAIT)
    if age < 2 * DAY:
        # A day can be found as soon as it has been seen twice.
        wait = min(
            max(wait, age) if track["cycles"] or may_have_more else WEEK,
            2 * DAY - age + HOUR,
        )
    for cycle in series.cycles:
        if not cycle["is_fitted"]:
            rows = cycle["period"] / (1e6 if cycle["clock"] == layout.BY_ROWS else pace)
            return max(int(rows / 8), 4)
        if cycle["blur"] and (cycle["clock"] != layout.CALENDAR or cycle["is_job"]):
            wait = min(wait, cycle["period"])
    if not series.knows_week:
        # From Sunday afternoon, so that Monday is foreseen.
        now = on_clock(series, int(track["last_time"]), layout.CALENDAR)
        wait = min(wait, WEEK - (now + 3 * DAY + _SPREAD + 2 * HOUR) % WEEK)
    wait += _own_share(series) * min(_SPREAD, _SPREAD_ROWS * pace)
    return int(min(max(wait / pace, _FEWEST_ROWS), _MOST_ROWS)) + 1
