"""Inputs on other rows: those that several series share, or one for each time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import require_choice
from offline.core.inputs import Inputs, Labels

_MOST_CELLS = 50_000_000


def on_shared_times(every: Mapping[str, Inputs]) -> dict[str, Inputs]:
    """Each series with a row for every time that any has, so that a lag never spans a gap."""
    if len({each.clock for each in every.values()}) > 1:
        raise InputError("some series have dates and others have none, so they share no times")
    for name, each in every.items():
        if len(np.unique(each.exact_time)) < len(each.y) or not np.isfinite(each.exact_time).all():
            raise InputError(f"{name} has a time that repeats or is missing: give each one row")
    times = np.unique(np.concatenate([each.exact_time for each in every.values()]))
    if len(times) * len(every) > _MOST_CELLS or not len(times):
        raise InputError(f"the series have {len(times):,} different times: put them on one grid")
    places = {name: np.searchsorted(times, each.exact_time) for name, each in every.items()}
    labels = _shared_labels(every, places)

    def spread(values: Floats, rows: Integers) -> Floats:
        table = np.full((len(times), *values.shape[1:]), np.nan)
        table[rows] = values
        return table

    return {
        name: replace(
            each,
            y=spread(each.y, places[name]),
            x=spread(each.x, places[name]),
            fixed=spread(each.fixed, places[name]),
            exact_time=times,
            labels=labels,
            order=None,
        )
        for name, each in every.items()
    }


def _shared_labels(every: Mapping[str, Inputs], places: Mapping[str, Integers]) -> Labels:
    import pandas as pd

    own = [each.own_times(np.arange(len(each.y))) for each in every.values()]
    rows, times = np.concatenate([*places.values()]), own[0].append(own[1:])
    shared = times[np.unique(rows, return_index=True)[1]]
    if not next(iter(every.values())).clock and not (shared[rows] == times).all():
        raise InputError("the series name their rows differently: give them dates or numbers")
    is_days = isinstance(shared, pd.DatetimeIndex) and shared.is_normalized
    return Labels(shared, dates_only=is_days)


def on_rows(inputs: Inputs, rows: Integers) -> Inputs:
    """Only these rows."""
    arrays = {role: getattr(inputs, role)[rows] for role in ("y", "x", "fixed", "exact_time")}
    own = inputs.labels if isinstance(inputs.labels, Labels) else Labels(inputs.labels)
    return replace(inputs, **arrays, labels=own.reordered(rows), order=None)


def merged_repeats(inputs: Inputs, summary: str) -> Inputs:
    """One row for each time or commit, at the place of its first."""
    import pandas as pd

    require_choice("repeats", summary, ("median", "mean", "min", "max"))
    codes = pd.factorize(inputs.own_times(np.arange(len(inputs.y))), use_na_sentinel=False)[0]
    values = pd.Series(inputs.y).where(np.isfinite(inputs.y)).groupby(codes).agg(summary)
    means = {
        r: pd.DataFrame(getattr(inputs, r)).groupby(codes).mean().to_numpy() for r in ("x", "fixed")
    }
    merged = on_rows(inputs, np.unique(codes, return_index=True)[1])
    if not inputs.clock and (np.diff(inputs.exact_time) == 1).all():
        merged = replace(merged, exact_time=np.arange(len(values), dtype=np.float64))
    return replace(merged, y=values.to_numpy(), **means)
