"""Forecasts from a dating's last regime and its cycles."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import require_count, require_share
from offline.core.inputs import Inputs, gather
from offline.core.results import Dating
from offline.prediction.posterior import SPARE_ROWS, draw_ahead
from offline.prediction.seasons import cycles_ahead
from offline.seasonal.phases import typical_step

_MOST_STEPS, _MOST_ROWS = 100_000, 20_000
# The mean leaves out this share of the draws at each end, where a logarithm's would explode.
_TRIM = 0.001


@dataclass(frozen=True, eq=False)
class Outlook:
    """``paths`` are draws on the model's scale. The other arrays extend those of its sample."""

    paths: Floats
    x: Floats
    cycle: Floats


def forecast(dating: Dating, steps: int, x: Any, level: float) -> Any:
    """A frame of ``mean``, ``low`` and ``high``, on the times that follow the series' own."""
    require_count("steps", steps, 1, _MOST_STEPS)
    require_share("level", level)
    if not dating.regimes or dating.method == "copula":
        raise InputError("a forecast needs a fitted regression, and this result has none")
    sample, past = dating.sample, dating.sample.inputs
    index, times = _times_ahead(past, steps)
    inputs = replace(
        past,
        y=np.append(past.y, np.zeros(steps)),
        exact_time=np.append(past.exact_time, times),
        labels=[*past.labels, *map(str, index)] if sample.model.period else past.labels,
        **_regressors_ahead(past, x, steps),
    )
    paths = outlook(dating, inputs, len(past.y) + np.arange(steps)).paths
    if sample.model.difference and not sample.model.counter:
        last = past.y[sample.index[-1]]
        paths = paths.cumsum(axis=1) + (np.log(last) if sample.model.log else last)
    if sample.model.log and not (sample.model.difference and sample.model.counter):
        paths = np.exp(paths.clip(max=300))
    least, low, high, most = np.quantile(
        paths, [_TRIM, (1 - level) / 2, (1 + level) / 2, 1 - _TRIM], axis=0
    )
    return pd.DataFrame(
        {"mean": paths.clip(least, most).mean(axis=0), "low": low, "high": high}, index
    )


def outlook(dating: Dating, inputs: Inputs, rows: Integers) -> Outlook:
    """For ``rows`` of ``inputs``, which are the dating's own with more at the end."""
    sample, parts, last = dating.sample, dating._decomposition(), dating.regimes[-1]
    x, held = _columns_ahead(dating, inputs, rows)
    kinds = np.array(sample.x_kinds)
    lags = np.flatnonzero(kinds == "dynamics")[: sample.model.lags]
    is_used = np.array([last.coefficients[name] != 0 for name in sample.x_names]) | (
        kinds == "level"
    )
    is_used &= kinds != "dynamics"
    is_used[lags] = True
    known = np.flatnonzero(np.isfinite(parts.adjusted))[-_MOST_ROWS:]
    # A last regime that is too short to show its noise borrows that of the ones before.
    regime = np.searchsorted(
        [each.from_index for each in dating.regimes], sample.index[known], "right"
    )
    spare = np.cumsum((np.bincount(regime) - is_used.sum()).clip(0)[::-1])
    first = regime[-1] - np.searchsorted(spare, 2 * SPARE_ROWS)
    known, regime = known[regime >= first], regime[regime >= first]
    columns, regime = (
        np.vstack([sample.x[known], x])[:, is_used],
        np.pad(regime, (0, len(x)), "edge"),
    )
    earlier = [columns * (regime == each)[:, None] for each in np.unique(regime)[:-1]]
    draws = draw_ahead(
        parts.adjusted[known],
        np.hstack([columns, *earlier]),
        np.append(sample.index[known], rows),
        is_white=bool(len(lags)),
    )
    offset, factor = cycles_ahead(parts, sample, inputs, rows)
    # A lag holds the fixed terms and the seasonal effects, but not a cycle that was removed first.
    inside = held + offset * (not sample.cycle.any())
    paths = draws.paths + inside
    if len(lags):
        weights = draws.coefficients[:, np.cumsum(is_used)[lags] - 1]
        recent = np.tile(sample.y[: -len(lags) - 1 : -1], (len(paths), 1))
        for step in range(len(rows)):
            paths[:, step] += (weights * recent).sum(axis=1)
            recent = np.column_stack([paths[:, step], recent[:, :-1]])
    whole = paths * factor + offset * sample.cycle.any()
    return Outlook(whole, x, (whole - paths).mean(axis=0))


def _columns_ahead(dating: Dating, inputs: Inputs, rows: Integers) -> tuple[Floats, Floats]:
    """The changing columns, with zeros for the lags, and the part of the user's fixed ones."""
    sample, coefficients = dating.sample, dating.regimes[-1].coefficients
    x = np.zeros((len(rows), len(sample.x_names)))
    trends = [i for i, kind in enumerate(sample.x_kinds) if kind == "trend"][: sample.trend_degree]
    for column, kind in enumerate(sample.x_kinds):
        if column in trends:
            elapsed = (inputs.time[rows] - sample.time[-1]) / typical_step(sample.inputs.time)
            x[:, column] = (sample.x[-1, trends[0]] + elapsed) ** (trends.index(column) + 1)
        elif kind in inputs.x_names:
            x[:, column] = inputs.x[rows, inputs.x_names.index(kind)]
        elif kind == "level":
            x[:, column] = 1.0
    weights = [coefficients.get(name, 0.0) for name in inputs.fixed_names]
    return x, inputs.fixed[rows] @ np.array(weights)


def _regressors_ahead(past: Inputs, x: Any, steps: int) -> dict[str, Any]:
    names = [name for name in past.x_names + past.fixed_names if name != "intercept"]
    given = gather(np.zeros(steps), x)
    # Unnamed columns are taken in order.
    is_named = hasattr(x, "keys") and np.ndim(x) != 1
    own = dict(zip(given.x_names if is_named else names, given.x.T, strict=False))
    if not own.keys() >= {*names}:
        raise InputError(f"a forecast needs x, with the next {steps} values of {', '.join(names)}")
    if not np.isfinite(given.x).all():
        raise InputError("x has a missing value among those that the forecast needs")
    columns = {"x": past.x_names, "fixed": past.fixed_names}
    ahead = {
        role: np.reshape([own.get(name, np.ones(steps)) for name in each], (len(each), steps)).T
        for role, each in columns.items()
    }
    return {role: np.vstack([getattr(past, role), ahead[role]]) for role in columns}


def _times_ahead(past: Inputs, steps: int) -> tuple[Any, Floats]:
    """As a pandas index, and as ``exact_time``. Names, such as commits', go on as row numbers."""
    own, counts = past.own_times(np.arange(len(past.y))[-50:]), np.arange(1, steps + 1)
    step, last = typical_step(past.exact_time), np.nanmax(past.exact_time)
    if not past.clock:
        times = last + step * counts
        if own.dtype.kind not in "iuf" and not all(str(each).isdecimal() for each in own):
            return pd.RangeIndex(len(past.y), len(past.y) + steps), times
        return pd.Index(
            times if (times % 1).any() else times.astype(np.int64), name=own.name
        ), times
    if isinstance(own, pd.PeriodIndex):
        index = pd.period_range(own.max() + 1, periods=steps, name=own.name)
    else:
        if not isinstance(own, pd.DatetimeIndex):
            own = pd.to_datetime(past.exact_time[-50:], unit="s").round("us")
        own = own.dropna().unique()
        spacing = (len(own) > 2 and pd.DatetimeIndex(own, freq="infer").freq) or pd.Timedelta(
            seconds=step
        )
        index = pd.date_range(own.max(), periods=steps + 1, freq=spacing, name=own.name)[1:]
    return index, gather(np.zeros(steps), time=index).exact_time
