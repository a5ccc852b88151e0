"""Decides which columns hold the time, the series' names, the values and the regressors."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from detectors.errors import InputError
from monitor.sources.files.columns.names import folded, is_row_number_name, is_time_name
from monitor.sources.files.columns.time_parts import calendar_columns, clock_columns, part_named
from monitor.sources.files.request import Selection
from monitor.sources.files.tables.cells import CLOCK_ONLY, Cell, Kind, kind_of, tidy
from monitor.sources.files.tables.table import Chunk
from monitor.times.instants import from_number
from monitor.times.parsing import NUMBER

log = logging.getLogger(__name__)

_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Roles:
    """Columns by position. A time may be spread over several, such as a date and a clock."""

    time: tuple[int, ...]
    series: int | None
    values: dict[str, int]
    regressors: dict[str, int]
    may_name_series: tuple[int, ...]
    unused_text: tuple[int, ...]


def assign_roles(
    names: list[str], head: Chunk, selection: Selection, time_format: str | None
) -> Roles:
    """Follow the selection, and judge the rest by the names and the first rows."""
    columns = _Columns(names, head, time_format)
    regressors = {name: columns.find(name, "regressor") for name in selection.regressors}
    values = [columns.find(name, "--y") for name in selection.values]
    if both := set(values) & set(regressors.values()):
        raise InputError(f"{columns.label(both.pop())} is both the value and a regressor")
    columns.take(*values, *regressors.values())

    series = _series_column(columns, selection.series)
    time = _time_columns(columns, selection.time, needs_value=not values)
    values = values or _value_columns(columns)
    # The last value column is never an id: there would be nothing left to watch.
    spare = [p for p in columns.free("text") + columns.free("number") if p != values[-1]]
    spare = spare if series is None and not selection.series else []
    labels = [names[place] or "value" for place in values]
    if len(set(labels)) < len(values):
        labels = list(map(columns.label, values))
    return Roles(
        time=time,
        series=series,
        values=dict(zip(labels, values, strict=True)),
        regressors=regressors,
        may_name_series=tuple(p for p in spare if _may_name_series(columns, p)),
        unused_text=tuple(columns.free("text")),
    )


class _Columns:
    def __init__(self, names: list[str], head: Chunk, time_format: str | None) -> None:
        self.names = names
        self.folded = list(map(folded, names))
        self.samples = [cells[:_SAMPLE_CELLS] for cells in head.columns]
        self.kinds = [_usual_kind(cells, time_format) for cells in self.samples]
        self._taken: set[int] = set()

    def take(self, *places: int) -> tuple[int, ...]:
        self._taken.update(places)
        return places

    def free(self, *kinds: Kind) -> list[int]:
        return [p for p, kind in enumerate(self.kinds) if kind in kinds and p not in self._taken]

    def label(self, place: int) -> str:
        name = self.names[place]
        if name and self.names.count(name) == 1:
            return name
        return f"{name} (column {place + 1})" if name else f"column {place + 1}"

    def listing(self) -> str:
        labels = [self.label(place) for place in range(min(len(self.names), 40))]
        return ", ".join(labels + ["..."] * (len(self.names) > 40))

    def matches(self, asked: str) -> list[int]:
        """By exact name, else in any case or spacing, else as a message's ``x``, else by number."""
        loose = folded(asked)
        for wanted, among in (
            (asked, self.names),
            (loose, self.folded),
            (f"x.{loose}", self.folded),
        ):
            if found := [place for place, name in enumerate(among) if name == wanted]:
                return found
        number = loose.removeprefix("column ")
        return [place for place in range(len(self.names)) if str(place + 1) == number]

    def find(self, asked: str, flag: str) -> int:
        found = self.matches(asked)
        if not found:
            raise InputError(f"{flag}: no column is named {asked!r}; there are {self.listing()}")
        if len(found) > 1:
            numbers = " or ".join(str(place + 1) for place in found)
            raise InputError(f"{flag}: several columns are named {asked!r}: give {numbers}")
        return found[0]

    def numbers(self, place: int) -> list[float]:
        texts = (tidy(cell).replace(",", ".") for cell in self.samples[place])
        return [float(text) for text in texts if NUMBER.fullmatch(text)]


def _usual_kind(cells: Sequence[Cell], time_format: str | None) -> Kind:
    counts = Counter(kind_of(cell, time_format) for cell in cells)
    # A note at the foot must not outvote the rows of a very short table.
    ranked: tuple[Kind, ...] = ("time", "number", "text")
    usual = max(ranked, key=lambda kind: counts[kind] * (1 if kind == "text" else 2))
    return usual if counts[usual] else "missing"


def _series_column(columns: _Columns, asked: str | None) -> int | None:
    if asked is None:
        named = (p for p in columns.free("text", "number") if columns.folded[p] == "series")
        place = next(named, None)
        if place is None or (columns.kinds[place] == "number" and len(columns.free("number")) < 3):
            return None
        return columns.take(place)[0]
    if asked == "none" and not columns.matches(asked):
        return None
    return columns.take(columns.find(asked, "--series"))[0]


def _time_columns(columns: _Columns, asked: str | None, *, needs_value: bool) -> tuple[int, ...]:
    if asked is not None and not columns.matches(asked):
        if asked == "none":
            return ()
        return columns.take(*(columns.find(part, "--time") for part in asked.split(",")))
    if asked is not None:
        return columns.take(columns.find(asked, "--time"))

    named = [p for p in columns.free("time", "number", "text") if is_time_name(columns.names[p])]
    found = _written_time(columns, named) or _numeric_time(columns, named, needs_value)
    # Text under such a name is a time that cannot be read, which the user should hear about.
    found = found or [place for place in named if columns.kinds[place] == "text"][:1]
    if not found and columns.free("text"):
        log.info("found no time column, so the rows are numbered (--time overrides)")
    time = columns.take(*found)
    if time:
        _refuse_second_table(columns, time[0])
    return time


def _written_time(columns: _Columns, named: list[int]) -> list[int]:
    """A date with its clock or hour, or a year with its smaller parts."""
    by_part = {part_named(columns.names[p]): p for p in columns.free("number", "text")}
    # A day in words is a weekday, and a tag in words is not German.
    if "day" in by_part and columns.kinds[by_part["day"]] == "text":
        del by_part["day"]
    if dated := columns.free("time"):
        clocks = [p for p in dated if any(CLOCK_ONLY.match(tidy(c)) for c in columns.samples[p])]
        days = sorted(set(dated) - set(clocks), key=lambda place: (place not in named, place))
        has_clock = days and any(":" in tidy(cell) for cell in columns.samples[days[0]])
        return days[:1] + ([] if has_clock else clocks[:1] or clock_columns(by_part))
    return calendar_columns(by_part)


def _refuse_second_table(columns: _Columns, place: int) -> None:
    """The values to the right of a second column of the same name have times of their own."""
    for other in columns.free("time", "number"):
        is_namesake = columns.names[place] and columns.folded[other] == columns.folded[place]
        if is_namesake and columns.samples[other] != columns.samples[place]:
            raise InputError(
                f"{columns.label(place)} and {columns.label(other)} hold different times, like "
                f"tables side by side: give --y, and --time {place + 1} or --time {other + 1}"
            )


def _numeric_time(columns: _Columns, named: list[int], needs_value: bool) -> list[int]:
    numeric = columns.free("number")
    if needs_value and len(numeric) == 1:
        # A lone column of numbers is the value, unless it is called a time and behaves as one.
        return numeric if numeric[0] in named and _counts_up(columns, numeric[0]) else []
    if by_name := [place for place in named if place in numeric]:
        return [_unless_measured(columns, by_name[0], numeric) if needs_value else by_name[0]]
    leading = numeric[:1]
    # A row number beside a real time is not the time.
    if len(numeric) > 1 + needs_value and is_row_number_name(columns.names[numeric[0]]):
        leading = [numeric[1], numeric[0]] if columns.names[numeric[1]] else leading
    epochs = [place for place in numeric if _is_recent_epoch(columns.numbers(place))]
    found = [place for place in epochs + leading if _counts_up(columns, place)][:1]
    if found and columns.names[found[0]]:
        log.info("read %s as the time (--time overrides)", columns.label(found[0]))
    return found


def _unless_measured(columns: _Columns, place: int, numeric: list[int]) -> int:
    """A column called time may hold how long something took; sorting by that would be nonsense."""
    numbers = columns.numbers(place)
    rises = [b > a for a, b in pairwise(numbers) if a != b]
    if len(rises) < 10 or not 0.25 < sum(rises) / len(rises) < 0.75 or min(numbers) > 1e8:
        return place
    others = [other for other in numeric if other != place]
    if len(others) == 1 and _counts_up(columns, others[0]):
        log.info("read %s as the time (--time overrides)", columns.label(others[0]))
        return others[0]
    # Shuffled times, even a sample of them, lie on a grid and so repeat a step.
    steps = Counter(f"{b - a:.6g}" for a, b in pairwise(sorted(set(numbers))))
    if 10 * max(steps.values()) < steps.total() and not all(n.is_integer() for n in numbers):
        name = columns.label(place)
        raise InputError(
            f"{name} goes up and down like a measurement: give --y {name} if it is one, "
            f"or --time {name} to sort the rows by it"
        )
    return place


def _is_recent_epoch(numbers: list[float]) -> bool:
    """A population or a byte count may be as large, but does not keep repeating one step."""
    steps = Counter(b - a for a, b in pairwise(numbers))
    is_regular = 2 * max(steps.values(), default=0) > len(numbers)
    return is_regular and all(10**15 < (from_number(each) or 0) < 2 * 10**15 for each in numbers)


def _counts_up(columns: _Columns, place: int) -> bool:
    """Whether a column moves one way, and evenly or through plausible epoch times."""
    numbers = columns.numbers(place)
    steps = [b - a for a, b in pairwise(numbers) if a != b]
    if not steps:
        return False
    one_way = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    usual = Counter(f"{step:.2g}" for step in steps).most_common(1)[0][1]
    is_even = usual >= 0.6 * len(steps) or min(numbers) > 1e8 or not columns.names[place]
    return one_way >= 0.9 * len(steps) and is_even and len(steps) >= len(numbers) / 20


def _may_name_series(columns: _Columns, place: int) -> bool:
    """Text, or whole numbers such as the ids of shops."""
    return columns.kinds[place] == "text" or all(n.is_integer() for n in columns.numbers(place))


def _value_columns(columns: _Columns) -> list[int]:
    def is_bookkeeping(place: int) -> bool:
        name, numbers = columns.folded[place], columns.numbers(place)
        is_row_number = {abs(b - a) for a, b in pairwise(numbers)} == {1}
        return (
            name.startswith("x.")
            or is_time_name(name)
            or (is_row_number and is_row_number_name(name))
        )

    numeric = columns.free("number")
    # A named column that is empty so far may be a series that starts late.
    late = [place for place in columns.free("missing") if columns.names[place]]
    values = sorted(([place for place in numeric if not is_bookkeeping(place)] or numeric) + late)
    if not values:
        raise InputError(
            f"found no column of numbers among {columns.listing()}: "
            "give --y, or --delimiter or --header-row if these are not the columns"
        )
    return values
