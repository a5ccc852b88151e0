"""Notices a slope that began too gently for the recent rows to show, such as a slow leak."""

import numpy as np
from scipy.special import stdtr

from monitor.engine.baseline.memory import less_cycles, recalled
from monitor.engine.series.history import Rows
from monitor.engine.series.layout import COARSE
from monitor.engine.series.notes import Drift
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY, SECOND
from offline.seasonal.smoothing import column_means
from offline.verdict.case import Confirmed, Shift

_BLOCKS, _FEWEST_BEFORE, _FEWEST_AFTER = 24, 10, 5
# The rise, in ranges of the blocks before it; and in sds about the two lines.
THRESHOLD, _STRAIGHT = 5.0, 12.0


def slow_drift(series: Series) -> Drift | None:
    """Fit two lines that meet to block means of the regime, as far back as the coarse ring goes."""
    if not (series.state["trend"] or series.state["lags"] or series.state["memory"]):
        return None
    means = recalled(series, COARSE)
    is_regime = means.centres > np.nan_to_num(series.track["regime_time"], nan=-np.inf) * SECOND
    size = np.count_nonzero(is_regime) // _BLOCKS
    # The first morning of a daily cycle looks the same.
    if (
        len(means.values) * means.width < 1.1 * DAY
        or not size
        or series.track["began_with_trend"]
        or series.watch.model.regressors
    ):
        return None
    values = less_cycles(series, means)[-size * _BLOCKS :]
    blocks = column_means(values.reshape(_BLOCKS, size).T)
    if not np.ptp(blocks) > 0.8 * THRESHOLD * np.ptp(blocks[:_FEWEST_BEFORE]):
        return None
    at, fits = np.arange(_BLOCKS) + 0.5, []
    for kink in np.arange(_FEWEST_BEFORE, _BLOCKS - _FEWEST_AFTER + 0.1, 0.5):
        design = np.column_stack([np.ones(_BLOCKS), at, np.maximum(at - kink, 0.0)])
        coefficients = np.linalg.lstsq(design, blocks - blocks[0])[0]
        fits.append((float(np.std(blocks - design @ coefficients)), float(kink), *coefficients[1:]))
    sd, kink, slope, change = min(fits)
    rise = abs(change) * (_BLOCKS - kink)
    statistic = rise / (np.ptp(blocks[: int(kink)]) + 1e-6 * rise + 1e-300)
    if statistic < THRESHOLD or rise < _STRAIGHT * sd:
        return None
    # A random walk is flat for a while by luck, and then its blocks differ more than its steps do.
    steps = np.diff(values[: size * int(kink)])
    steps = steps[~np.isnan(steps)]
    if statistic < 3 * THRESHOLD and not blocks[: int(kink)].var() * len(steps) < steps @ steps / 2:
        return None
    seconds = size * means.width / SECOND
    began = means.start + round(means.width * (len(means.values) - size * (_BLOCKS - kink)))
    return Drift(began, float(slope / seconds), float((slope + change) / seconds), float(statistic))


def confirmed_drift(drift: Drift, rows: Rows) -> Confirmed:
    """Dated at the first remembered row, if it began before that."""
    n = len(rows.values)
    date = min(max(int(rows.microseconds.searchsorted(drift.began)), min(10, n - 1)), n - 1)
    reach = (n - date) // 4
    probabilities = np.zeros(n)
    probabilities[max(date - reach, 1) : date + reach + 1] = 1.0
    effect = (drift.after - drift.before) * (rows.microseconds[-1] - drift.began) / SECOND
    shift = Shift("trend", drift.before, drift.after, float(effect))
    p_value = float(2 * stdtr(_FEWEST_AFTER, -2 * drift.statistic))
    interval = max(date - reach, 1), date + reach
    return Confirmed(
        date, date, n, interval, probabilities / probabilities.sum(), (shift,), p_value
    )
