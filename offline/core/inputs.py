"""What the user gave, arrays or pandas objects, as plain arrays with names and time labels."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import shown
from offline.core.ordering import time_order
from offline.core.panels import refuse_panel

# A regressor with such a name would pass for that kind of change.
_RESERVED = ("level", "dynamics", "variance")
_DAY = 86_400
_MEAN_MONTH = 365.25 * _DAY / 12

_NUMPY_SCALARS = (np.number, np.str_)


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every row, in time order; a missing value is NaN or infinite.

    ``exact_time`` is in seconds since 1970 if ``clock`` is true, else in the user's own numbers,
    or the position. ``labels`` spells each row's time. If the rows had to be sorted, ``order``
    has the place in which each was given.
    """

    name: str
    y: Floats
    x: Floats
    x_names: tuple[str, ...]
    fixed: Floats
    fixed_names: tuple[str, ...]
    exact_time: Floats
    clock: bool
    labels: Sequence[str]
    order: Integers | None = None
    intercept: bool = True

    @cached_property
    def time(self) -> Floats:
        """The axis of trends and cycles: in data by the month, all months have one length."""
        return _even_months(self.exact_time) if self.clock else self.exact_time

    def own_time(self, index: int) -> Any:
        """A row's time as the object that the user gave, such as an entry of a pandas index."""
        return self.stamps(np.array([index]))[1][0]

    def stamps(self, indices: Integers) -> tuple[list[str], list[Any]]:
        """The label and the ``own_time`` of each of these rows."""
        if isinstance(self.labels, Labels):
            times = [*map(self.labels.times.__getitem__, indices.tolist())]
            labels = self.labels.spell(times)
        else:
            times = labels = [self.labels[index] for index in indices.tolist()]
        return labels, [each.item() if isinstance(each, _NUMPY_SCALARS) else each for each in times]

    def own_times(self, indices: Integers) -> Any:
        """The same for many rows, as a pandas index."""
        import pandas as pd

        times = self.labels.times if isinstance(self.labels, Labels) else self.labels
        return (times if isinstance(times, pd.Index) else pd.Index(times))[indices]


class Labels(Sequence[str]):
    """Spells a time only when it is asked for: a result needs a handful out of millions."""

    def __init__(self, times: Any, *, dates_only: bool = False) -> None:
        self.times = times
        self._dates_only = dates_only

    def __len__(self) -> int:
        return len(self.times)

    @overload
    def __getitem__(self, position: int) -> str: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[str]: ...
    def __getitem__(self, position: int | slice) -> str | Sequence[str]:
        if isinstance(position, slice):
            return Labels(self.times[position], dates_only=self._dates_only)
        return self.spell([self.times[position]])[0]

    def spell(self, times: list[Any]) -> list[str]:
        return [str(time.date() if self._dates_only else time) for time in times]

    def reordered(self, order: Integers) -> "Labels":
        times = self.times
        taken = times.take(order) if hasattr(times, "take") else [times[i] for i in order.tolist()]
        return Labels(taken, dates_only=self._dates_only)


def gather(
    y: Any, x: Any = None, fixed: Any = None, time: Any = None, labels: Any = None
) -> Inputs:
    """Check and convert the inputs. A pandas index stands in for a missing ``time``."""
    if isinstance(y, Inputs):
        return y
    values = _series(y, "y")
    rows, is_index = len(values), _is_pandas(y) and time is None
    if _is_pandas(y):
        refuse_panel(y.index if hasattr(y, "index") else None)
        _require_same_index(y, {"x": x, "fixed": fixed, "time": time, "labels": labels})
        time = y.index if time is None else time
    seconds, clock, spelt = _times(time, rows)
    order = time_order(spelt.times, seconds, clock, is_index=is_index)
    if labels is not None:
        _require_column(labels, rows, "labels")
        spelt = Labels(labels.array if _is_pandas(labels) else labels)
    name = getattr(y, "name", None)
    changing, names = _columns(x, rows, "x")
    given = Inputs(
        "y" if name is None else str(name),
        values,
        changing,
        tuple(f"{each}_" if each in _RESERVED else each for each in names),
        *_columns(fixed, rows, "fixed"),
        seconds,
        clock,
        spelt,
    )
    if order is None:
        return given
    columns = {name: getattr(given, name)[order] for name in ("y", "x", "fixed")}
    # Positions stand in for times that are text, and must go on counting upwards.
    is_counted = not clock and bool((np.diff(seconds) == 1).all())
    moved = seconds if is_counted else seconds[order]
    return replace(given, **columns, exact_time=moved, labels=spelt.reordered(order), order=order)


def _is_pandas(value: Any) -> bool:
    # Whoever passes a pandas object has imported pandas; the others should not wait for it.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame | pandas.Index)


def _require_same_index(y: Any, others: Mapping[Any, Any]) -> None:
    for role, other in others.items():
        if isinstance(other, Mapping):
            _require_same_index(y, other)
        index = getattr(other, "index", None) if _is_pandas(other) else None
        if index is not None and len(index) == len(y) and not index.equals(y.index):
            raise InputError(f"{role} and y have different indexes: align them first")


def _require_rows(found: int, rows: int, role: str) -> None:
    if found != rows:
        raise InputError(f"{role} has {found} rows, but y has {rows}")


def _require_column(values: Any, rows: int, role: str) -> None:
    is_sequence = isinstance(values, Sequence) and not isinstance(values, str | bytes)
    if not (is_sequence or getattr(values, "ndim", 0) == 1):
        raise InputError(
            f"{role} must be one column with a value for each row, not {shown(values)}"
        )
    _require_rows(len(values), rows, role)


def _refuse_disguised(values: Any) -> None:
    """NumPy and pandas would turn these into numbers without a word."""
    types = values.dtypes if hasattr(values, "columns") else [getattr(values, "dtype", None)]
    for each in types:
        if getattr(each, "kind", None) == "M":
            raise TypeError("they are dates, which belong in time")
        if getattr(each, "kind", None) == "m":
            raise TypeError("they are durations: divide them by a unit")
        if str(each) == "category":
            raise TypeError("they are categories: make a column for each with get_dummies")


def _numbers(values: Any, role: str) -> Floats:
    try:
        _refuse_disguised(values)
        if _is_pandas(values):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{role} must hold real numbers: {error}") from None


def _series(given: Any, role: str) -> Floats:
    values = _numbers(given, role)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"{role} must be one series, but has the shape {values.shape}")
    return values


def _columns(given: Any, rows: int, role: str) -> tuple[Floats, tuple[str, ...]]:
    if given is None or (isinstance(given, Mapping) and not given):
        return np.empty((rows, 0)), ()
    if isinstance(given, Mapping):
        columns = [_series(column, str(name)) for name, column in given.items()]
        for name, column in zip(given, columns, strict=True):
            _require_rows(len(column), rows, str(name))
        return np.column_stack(columns), tuple(map(str, given))
    table = _numbers(given, role)
    if table.ndim not in (1, 2):
        raise InputError(f"{role} must be a column or a table, but has the shape {table.shape}")
    _require_rows(len(table), rows, role)
    if table.ndim == 1:
        name = getattr(given, "name", None)
        return table[:, None], (f"{role}1" if name is None else str(name),)
    numbered = [f"{role}{column + 1}" for column in range(table.shape[1])]
    return table, tuple(map(str, getattr(given, "columns", numbered)))


def _times(time: Any, rows: int) -> tuple[Floats, bool, Labels]:
    positions = np.arange(rows, dtype=np.float64)
    if time is None:
        return positions, False, Labels(range(rows))
    _require_column(time, rows, "time")
    if not _is_pandas(time):
        time = _flat(time)
        if time.dtype.kind in "iuf":
            return time.astype(np.float64), False, Labels(time)
        if time.dtype.kind == "M":
            return _seconds(time), True, Labels(time)
    import pandas as pd

    refuse_panel(time)
    index = pd.Index(time)
    if index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if isinstance(index, pd.PeriodIndex):
        return _seconds(index.to_timestamp().to_numpy()), True, Labels(index)
    if isinstance(index, pd.DatetimeIndex):
        universal = index if index.tz is None else index.tz_convert(None)
        return _seconds(universal.to_numpy()), True, Labels(index, dates_only=index.is_normalized)
    if index.dtype.kind in "iuf":
        return _numbers(index, "time"), False, Labels(index)
    if isinstance(index, pd.TimedeltaIndex):
        return _numbers(index.total_seconds(), "time"), False, Labels(index)
    seconds = _iso_seconds(index)
    return positions if seconds is None else seconds, seconds is not None, Labels(index)


def _flat(time: Any) -> Any:
    """As an array of one dimension. Pairs, such as (year, month), stay labels."""
    if len(time) and isinstance(time[0], tuple | list | np.ndarray):
        return np.array([str(each) for each in time])
    return np.asarray(time)


def _iso_seconds(index: Any) -> Floats | None:
    """Times left as ISO 8601 text, as ``read_csv`` leaves them; None for any other labels."""
    import pandas as pd

    if index.inferred_type != "string" or not index.str.match(r"\d{4}-\d\d-\d\d").all():
        return None
    try:
        stamps = pd.to_datetime(index, format="ISO8601", utc=True)
    except ValueError:
        return None
    return _seconds(stamps.tz_convert(None).to_numpy())


def _seconds(stamps: Any) -> Floats:
    elapsed = stamps.astype("datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(elapsed / np.timedelta64(1, "s"), dtype=np.float64)


def _even_months(seconds: Floats) -> Floats:
    known = np.isfinite(seconds)
    if not known.any() or np.ptp(seconds[known]) < _DAY:
        return seconds
    moments = np.rint(seconds[known]).astype("datetime64[s]")
    months = moments.astype("datetime64[M]")
    since_start, until_end = moments - months, months + np.timedelta64(1, "M") - moments
    if not any((offsets == offsets[0]).all() for offsets in (since_start, until_end)):
        return seconds
    even = seconds.copy()
    even[known] = seconds[known][0] + (months - months[0]).astype(np.int64) * _MEAN_MONTH
    return even
