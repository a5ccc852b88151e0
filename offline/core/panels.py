"""Several series in one pandas object: side by side, or one under another."""

import calendar
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from detectors.errors import InputError
from offline.core.errors import as_list, shown

_TIME_NAME = re.compile(r"date(time)?|time(stamp)?|t|period|year|quarter|month|week|day", re.I)
_PART_NAME = re.compile(r"year|yr|quarter|qtr|month|mo|week|day|hour|minute|second|period", re.I)
_PART_TEXT = {*calendar.month_name[1:], *calendar.month_abbr[1:], "Q1", "Q2", "Q3", "Q4"}
_DATED_KINDS = ("datetime", "datetime64", "date", "period")


def naming_levels(index: Any) -> list[int]:
    """The levels of a pandas index that tell series apart. Those of (year, month) are one time."""
    if getattr(index, "nlevels", 1) < 2 or not len(index):
        return []
    levels = [index.get_level_values(i).unique() for i in range(index.nlevels)]
    time = max(range(len(levels)), key=lambda i: (_likeness_to_time(levels[i]), i))
    if len(levels[time]) == len(index):
        return []
    others = [i for i, level in enumerate(levels) if i != time and len(level) > 1]
    return [i for i in others if not _is_part(levels[i], follows=i > time)]


def _likeness_to_time(level: Any) -> int:
    is_text = level.inferred_type == "string"
    if level.inferred_type in _DATED_KINDS or (is_text and level.str.match(r"\d{4}[-Q]\d").all()):
        return 3
    if level.dtype.kind in "iuf" and 1500 <= level.min() <= level.max() <= 2200:
        return 2 + (str(level.name).lower() == "year")
    return 2 * bool(_TIME_NAME.fullmatch(str(level.name)))


def _is_part(level: Any, *, follows: bool) -> bool:
    if _PART_NAME.fullmatch(str(level.name)) or {*level} <= _PART_TEXT:
        return True
    is_small = level.dtype.kind in "iu" and 0 <= level.min() <= level.max() <= 53
    return level.inferred_type == "time" or (follows and level.name is None and bool(is_small))


def refuse_panel(index: Any) -> None:
    """One series' last row would be the next one's past."""
    if levels := naming_levels(index):
        names = ", ".join(str(index.names[i] or f"level {i}") for i in levels)
        raise InputError(
            f"the index holds several series, one for each {names}: give one at a time, or give "
            "them all to date"
        )


def refuse_pooled_table(table: Any, time: Any, terms: str) -> None:
    """The same for a long table, unless the model itself speaks of the column of names."""
    if not isinstance(time, str) or time not in table or 2 * table[time].nunique() > len(table):
        return
    for name in table.select_dtypes(exclude=["float", "datetime"]).columns:
        is_key = 2 * table[name].nunique() <= len(table) and str(name) not in terms
        if is_key and name != time and not table.duplicated([name, time]).any():
            raise InputError(
                f"times repeat, so data seems to hold several series: give date series={name!r}, "
                "or drop that column to read it as one"
            )


def split_series(given: Mapping[str, Any], series: Any) -> dict[str, dict[str, Any]] | None:
    """For each series by name, its own y, x, fixed, time, labels and data; None for one series."""
    y, data = given["y"], given["data"]
    if isinstance(y, Mapping) and data is None:
        if not y:
            raise InputError("y holds no series")
        return {str(name): {**given, "y": each} for name, each in y.items()}
    table = y if data is None else data
    if not hasattr(table, "groupby") or not hasattr(table, "index"):
        if series is not None:
            raise InputError("series names a column, so y or data must be a pandas DataFrame")
        return None
    if series is not None or naming_levels(table.index):
        return _stacked(given, table, series)
    return _side_by_side(given) if data is None else None


def _side_by_side(given: Mapping[str, Any]) -> dict[str, dict[str, Any]] | None:
    """Regressors may be shared, or be frames with a column for each series."""
    frame = given["y"]
    if frame.ndim == 1 or frame.shape[1] == 1:
        return None
    roles = {role: given[role] for role in ("time", "labels") if isinstance(given[role], str)}
    _require_columns(frame, [*roles.values()])
    shared = {**given, **{role: frame[name] for role, name in roles.items()}}
    frame = frame.drop(columns=[*roles.values()])
    names = [_name(each) for each in frame.columns]
    if len({*names}) < len(names):
        raise InputError("several columns of y have one name")
    for name, kind in zip(names, frame.dtypes, strict=True):
        if kind.kind not in "biuf":
            raise InputError(
                f"column {name} of y holds no numbers: drop it, or give it as time or series"
            )

    def own(columns: Any, key: Any) -> Any:
        if not isinstance(columns, Mapping):
            return columns
        is_wide = {name: getattr(each, "ndim", 1) == 2 for name, each in columns.items()}
        for each in (columns[name] for name in columns if is_wide[name]):
            _require_columns(each, [key])
        return {name: each[key] if is_wide[name] else each for name, each in columns.items()}

    return {
        name: shared | {"y": frame[key]} | {role: own(given[role], key) for role in ("x", "fixed")}
        for name, key in zip(names, frame.columns, strict=True)
    }


def _stacked(given: Mapping[str, Any], table: Any, series: Any) -> dict[str, dict[str, Any]]:
    role = "y" if given["data"] is None else "data"
    if series is None:
        levels = naming_levels(table.index)
    else:
        keys = as_list("series", series)
        columns = [key for key in keys if key not in table.index.names]
        _require_columns(table, columns)
        table = table.set_index(columns, append=True) if columns else table
        levels = [table.index.names.index(key) for key in keys]
    every: dict[str, dict[str, Any]] = {}
    for key, rows in table.groupby(level=levels, sort=False, dropna=False).indices.items():
        part = {name: _rows_of(each, rows, table, levels) for name, each in given.items()}
        part[role] = _rows_of(table, rows, table, levels)
        inner = _side_by_side(part) if role == "y" else None
        if inner and len(inner) > 1:
            every |= {f"{_name(key)} {name}": each for name, each in inner.items()}
        else:
            every[_name(key)] = next(iter(inner.values())) if inner else part
    return every


def _rows_of(column: Any, rows: Any, table: Any, levels: list[int]) -> Any:
    if isinstance(column, Mapping):
        return {name: _rows_of(each, rows, table, levels) for name, each in column.items()}
    if column is None or isinstance(column, str) or np.shape(column)[:1] != (len(table),):
        return column
    if not hasattr(column, "iloc"):
        return column[rows] if hasattr(column, "dtype") else np.asarray(column)[rows]
    if column.index.nlevels == table.index.nlevels and not column.index.equals(table.index):
        raise InputError("the regressors and y have different indexes: align them first")
    part = column.iloc[rows]
    if len(levels) == table.index.nlevels:
        return part.reset_index(drop=True)
    return part.set_axis(table.index[rows].droplevel(levels))


def _require_columns(table: Any, names: list[Any]) -> None:
    for name in names:
        if not isinstance(name, str | int | tuple) or name not in getattr(table, "columns", ()):
            raise InputError(f"the table has no column {shown(name)}")


def _name(key: Any) -> str:
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
