"""Decides which columns hold the time, the series' names, the values and the regressors."""

import logging
from dataclasses import dataclass
from itertools import pairwise

from detectors.errors import InputError
from monitor.sources.files.columns.names import is_id_name, is_row_number_name, is_time_name
from monitor.sources.files.columns.profile import Columns
from monitor.sources.files.columns.time_choice import found_time, given_time, holds_names
from monitor.sources.files.request import Selection
from monitor.sources.files.tables.table import Layout

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Roles:
    """Columns by position. A time may be spread over several, such as a date and a clock.

    The ``series`` columns are in every series' name; the ``tags``, which the format declares,
    only where they tell series apart.
    """

    time: tuple[int, ...]
    time_is_names: bool
    series: tuple[int, ...]
    tags: tuple[int, ...]
    values: dict[str, int]
    regressors: dict[str, int]
    may_name_series: tuple[int, ...]
    unused_text: tuple[int, ...]

    @property
    def naming(self) -> tuple[int, ...]:
        return self.series + self.tags


def assign_roles(columns: Columns, layout: Layout, selection: Selection) -> Roles:
    """Follow the selection, then the format's own layout, and judge the rest by the cells."""
    regressors = {name: columns.find(name, "regressor") for name in selection.regressors}
    values = [columns.find(name, "--y") for name in selection.values]
    if both := set(values) & set(regressors.values()):
        raise InputError(f"{columns.label(both.pop())} is both the value and a regressor")
    if not values and layout.value is not None:
        values = [layout.value]
    columns.take(*values, *regressors.values())

    series = columns.take(*_series_columns(columns, selection.series))
    time = columns.take(*given_time(columns, selection.time)) if selection.time else ()
    is_pooled = selection.series is not None and not series
    tags = columns.take(*filter(columns.is_free, () if is_pooled else layout.naming))
    if not selection.time and layout.time is not None:
        time = columns.take(layout.time)
    elif not selection.time:
        time = columns.take(*found_time(columns, needs_value=not values))

    values = values or _value_columns(columns)
    # The only value column is never an id: there would be nothing left to watch.
    spare = [p for p in columns.free("text", "number") if [p] != values and not is_pooled]
    labels = [columns.names[place] or "value" for place in values]
    if len(set(labels)) < len(values):
        labels = list(map(columns.label, values))
    return Roles(
        time=time,
        time_is_names=len(time) == 1 and holds_names(columns, time[0]),
        series=series,
        tags=tags,
        values=dict(zip(labels, values, strict=True)),
        regressors=regressors,
        may_name_series=tuple(p for p in spare if _are_whole(columns, p)),
        unused_text=tuple(columns.free("text")),
    )


def _series_columns(columns: Columns, asked: str | None) -> list[int]:
    if asked is not None:
        return columns.find_each(asked, "--series")
    named = [p for p in columns.free("text", "number") if columns.folded[p] == "series"][:1]
    is_value = named and columns.kinds[named[0]] == "number" and len(columns.free("number")) < 3
    return [] if is_value else named


def _are_whole(columns: Columns, place: int) -> bool:
    """Text, or whole numbers such as the ids of shops."""
    return columns.kinds[place] == "text" or all(n.is_integer() for n in columns.numbers(place))


def _value_columns(columns: Columns) -> list[int]:
    def is_bookkeeping(place: int) -> bool:
        name, numbers = columns.folded[place], columns.numbers(place)
        steps = {b - a for a, b in pairwise(numbers)}
        # A data frame's unnamed index has gaps where rows were dropped.
        is_index = place == 0 and not name and _are_whole(columns, 0) and min(steps, default=0) > 0
        is_row_number = {abs(step) for step in steps} == {1} and is_row_number_name(name)
        is_time = is_time_name(name) and not _is_measured(numbers)
        return name.startswith("x.") or is_time or is_row_number or is_index

    numeric = columns.free("number")
    measured = [place for place in numeric if not is_bookkeeping(place)] or numeric
    ids = [place for place in measured if is_id_name(columns.names[place])]
    ids = [place for place in ids if _are_whole(columns, place) or not columns.varies(place)]
    if ids and len(ids) < len(measured):
        log.info("left out as ids: %s (--y overrides)", ", ".join(map(columns.label, ids)))
        measured = [place for place in measured if place not in ids]
    # A named column without any cell is reported later, as one that holds no numbers.
    values = sorted(measured + [p for p in columns.free("missing") if columns.names[p]])
    if not values:
        raise InputError(
            f"found no column of numbers among {columns.listing()}: "
            "give --y, or --delimiter or --header-row if these are not the columns"
        )
    return values


def _is_measured(numbers: list[float]) -> bool:
    """Fractions that go up and down are durations, although their column is called time."""
    rises = [b > a for a, b in pairwise(numbers) if a != b]
    has_fractions = not all(number.is_integer() for number in numbers)
    return has_fractions and len(rises) >= 10 and 0.25 < sum(rises) / len(rises) < 0.75
