"""Turns Python's times and pandas' frames into batches."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.engine.batch import Batch, Label
from monitor.labels import Labels, as_labels
from monitor.times.parsing import parse_time

_AT_ONCE = 100_000
_TIME_NAMES = ("time", "timestamp", "date", "datetime", "ds")


def spelling_of(time: object) -> str | int | float:
    """A time as a message would spell it."""
    if isinstance(time, np.datetime64):
        time = pd.Timestamp(time)
    if isinstance(time, date):
        return time.isoformat()
    time = time.item() if isinstance(time, np.generic) else time
    return time if isinstance(time, str | int | float) else str(time)


def instant_of(time: object) -> int:
    """Microseconds since 1970 UTC. A time without a zone counts as UTC."""
    instant = parse_time(spelling_of(time))
    if instant is None:
        raise InputError(f"{time!r} is no time: use a datetime, ISO 8601 text or a number")
    return instant


class _Spellings(Sequence[Label]):
    """Spells only the times that are asked for. Each stands for ``width`` observations."""

    def __init__(self, times: "pd.Index", width: int) -> None:
        self._times, self._width = times, width

    def __len__(self) -> int:
        return len(self._times) * self._width

    @overload
    def __getitem__(self, row: int) -> Label: ...
    @overload
    def __getitem__(self, row: slice) -> Sequence[Label]: ...
    def __getitem__(self, row: int | slice) -> Label | Sequence[Label]:
        if isinstance(row, slice):
            return [self[each] for each in range(len(self))[row]]
        return spelling_of(self._times[row // self._width])


def _column(frame: "pd.DataFrame", name: Hashable) -> "pd.Series":
    if name not in frame.columns:
        known = ", ".join(map(str, frame.columns[:20]))
        raise InputError(f"the frame has no column {name!r}; it has {known}")
    return frame[name]


def _numbers(frame: "pd.DataFrame", name: Hashable) -> NDArray[np.float64]:
    column = _column(frame, name)
    try:
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError(f"the column {name!r} does not hold numbers") from None


def _time_column(frame: "pd.DataFrame") -> Hashable | None:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    dated = [name for name in frame.columns if frame[name].dtype.kind == "M"]
    named = [name for name in frame.columns if str(name).lower() in _TIME_NAMES]
    return next(iter(dated + named), None)


def _instants(times: "pd.Index") -> NDArray[np.int64]:
    if times.hasnans:
        raise InputError(f"row {int(times.isna().argmax())} of the frame has no time")
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray(times.as_unit("us").asi8)
    codes, distinct = times.factorize()
    return np.asarray(np.array([instant_of(time) for time in distinct], np.int64)[codes])


def batches_of(
    data: Any,
    *,
    time: Hashable | None,
    series: Hashable | None,
    values: Hashable | Sequence[Hashable] | None,
    labels: Sequence[Hashable],
    regressors: Sequence[str],
) -> Iterator[Batch]:
    """The observations in time order. Every refusal comes before the first batch."""
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame or Series, not {type(data).__name__}")
    if frame.columns.has_duplicates:
        raise InputError(f"two columns are named {frame.columns[frame.columns.duplicated()][0]!r}")
    time = _time_column(frame) if time is None else time
    times = frame.index if time is None else pd.Index(_column(frame, time))
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    labels = [labels] if isinstance(labels, str) else list(labels)
    columns = _value_columns(frame, values, {time, series, *labels, *regressors})
    keys, names, series_labels = _name_series(frame, series, columns, labels)
    instants = _instants(times)
    if series is None and 2 * len(np.unique(instants)) <= len(instants) > 0:
        raise InputError("the frame repeats its times: name the column of names with series=")
    numbers = [_numbers(frame, name) for name in columns]
    given = {name: _numbers(frame, name) for name in regressors if name in frame.columns}
    order, width = np.argsort(instants, kind="stable"), len(columns)
    for start in range(0, len(order), at_once := max(_AT_ONCE // width, 1)):
        rows = order[start : start + at_once]
        yield Batch(
            names[keys[rows]].ravel().tolist(),
            np.repeat(instants[rows], width),
            np.column_stack([column[rows] for column in numbers]).ravel(),
            _Spellings(times[rows], width),
            {name: np.repeat(column[rows], width) for name, column in given.items()},
            series_labels,
        )


def _value_columns(frame: "pd.DataFrame", values: Any, taken: set[Hashable]) -> list[Hashable]:
    if values is None:
        values = [c for c in frame.columns if c not in taken and frame[c].dtype.kind in "biuf"]
    columns = list(values) if pd.api.types.is_list_like(values) else [values]
    if not columns:
        raise InputError("the frame has no column of numbers to watch")
    return columns


def _name_series(
    frame: "pd.DataFrame",
    series: Hashable | None,
    columns: list[Hashable],
    labels: Sequence[Hashable],
) -> tuple[NDArray[np.intp], NDArray[Any], dict[str, Labels]]:
    """Each row's key, the names of each key's series, and their labels."""
    if series is None:
        if labels:
            raise InputError("labels come from the rows of a long frame: give series= as well")
        return np.zeros(len(frame), np.intp), np.array([list(map(str, columns))], object), {}
    keys, distinct = _column(frame, series).factorize()
    if (keys < 0).any():
        raise InputError(f"row {int(keys.argmin())} of the frame names no series")
    suffixes = [f".{column}" for column in columns] if len(columns) > 1 else [""]
    names = np.array([[f"{key}{suffix}" for suffix in suffixes] for key in distinct], object)
    first_rows = np.unique(keys, return_index=True)[1]
    found = {str(name): _column(frame, name).iloc[first_rows].tolist() for name in labels}
    series_labels: dict[str, Labels] = {}
    for key, own in enumerate(names if labels else ()):
        pairs = [(name, each[key]) for name, each in found.items() if not pd.isna(each[key])]
        series_labels |= dict.fromkeys(own, as_labels(pairs))
    return keys, names, series_labels
