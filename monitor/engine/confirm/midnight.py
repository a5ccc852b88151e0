"""A step at midnight may only mean that another day has begun."""

import numpy as np

from detectors.numerics.medians import median
from monitor.engine.baseline.daily_drift import usual_level
from monitor.engine.baseline.memory import local_times, recalled
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import COARSE
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR, SATURDAY, weekdays
from offline.verdict.case import Confirmed, Evidence
from offline.verdict.materiality import is_large_enough

# A first weekend may be this much quieter than the quietest hour so far.
_QUIETEST_WEEKEND = 0.25


def new_day(series: Series, evidence: Evidence, rows: Rows, finding: Confirmed) -> str | None:
    """The reason to dismiss a change that came with the day, if there is one."""
    times = np.array(rows.microseconds[finding.date - 1 : finding.date + 1])
    before, after = local_times(series.track, series.cohort.calendar, times)
    day = (after + HOUR) // DAY
    if not evidence.daily_drift or finding.is_stuck or (before - HOUR) // DAY == day:
        return None
    is_week_known = series.calendar_cycle is not None and series.knows_week
    if not is_week_known and weekdays(day) in (0, SATURDAY):
        means = recalled(series, COARSE)
        lowest = np.fmin.reduce(means.values[means.centres < times[0] - HOUR], initial=np.inf)
        if median(rows.raw[finding.date :]) >= min(_QUIETEST_WEEKEND * lowest, lowest):
            return "first-weekend"
    # Yesterday may have been the odd one, so the new level must be far from the usual one too.
    away = finding.shifts[0].after - usual_level(series, int(times[0]))
    if finding.shifts[0].aspect != "level" or np.isnan(away):
        return None
    return None if is_large_enough(evidence, away) else "usual-wander"
