"""How far traffic differs from one day to the next. A smaller change of level is not reported."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median
from monitor.engine.baseline.memory import less_cycles, recalled
from monitor.engine.series.layout import COARSE
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, HOUR, SECOND
from offline.seasonal.smoothing import column_medians

# Until it is measured, the drift is taken to be this share of the daily swing.
_DRIFT_IN_SWINGS, _DAYS_TO_MEASURE = 0.15, 5
# In median differences between days, and at most as a share of the level.
_IN_DIFFERENCES, _MOST_DRIFT = 5.2, 0.22


def _medians_over(values: Floats, size: int) -> Floats:
    """Of blocks of this many buckets, without the latest block, which may hold a change."""
    blocks = column_medians(values[len(values) % size :].reshape(-1, size).T)[:-1]
    return blocks[~np.isnan(blocks)]


def _two_hourly(series: Series) -> Floats:
    if not series.memory(COARSE)[0]["width"]:
        return np.zeros(0)
    means = recalled(series, COARSE)
    return _medians_over(means.values, max(2 * HOUR // means.width, 1))


def young_swing(series: Series, raw: Floats) -> float:
    """How far a young series has gone up and come down again, if that is more than noise."""
    means = _two_hourly(series)
    if len(means) < 3 or len(raw) < 2:
        return 0.0
    swing = min(np.max(np.maximum.accumulate(sign * means) - sign * means) for sign in (1, -1))
    return float(np.ptp(means)) * bool(swing > 2 * np.abs(np.diff(raw)).mean())


def daily_drift(series: Series, level: float, swing: float = 0.0) -> float:
    """In the series' units. ``swing`` stands in for a daily cycle that has not been found yet."""
    drift, cycle = _DRIFT_IN_SWINGS * swing, series.calendar_cycle
    if cycle is not None and cycle["bins"] > 1 and series.memory(COARSE)[0]["width"]:
        means, drift = recalled(series, COARSE), 0.0
        days = _medians_over(less_cycles(series, means), DAY // means.width)
        if len(days) < _DAYS_TO_MEASURE and len(hours := _two_hourly(series)):
            drift = _DRIFT_IN_SWINGS * np.ptp(hours) * min((_DAYS_TO_MEASURE - len(days)) / 2, 1)
        # Blocks that straddle midnight show about half of a step there, so one is skipped.
        if len(sizes := np.abs(days[2:] - days[:-2])):
            drift = max(drift, _IN_DIFFERENCES * median(sizes) * (1 + 3 / len(sizes)))
    return float(min(drift, _MOST_DRIFT * level) if series.track["lowest"] >= 0 else drift)


def usual_level(series: Series, until: int) -> float:
    """The median of the regime's last days before this time, less the cycles; NaN if too few."""
    means = recalled(series, COARSE)
    start = np.fmax(series.track["regime_time"] * SECOND, until - _DAYS_TO_MEASURE * DAY)
    values = less_cycles(series, means)[(means.centres > start) & (means.centres < until)]
    values = values[~np.isnan(values)]
    return median(values) if len(values) * means.width > 1.5 * DAY else np.nan
