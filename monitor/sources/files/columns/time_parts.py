"""A time that is spread over several columns, such as a year and a month."""

import re
from collections.abc import Mapping, Sequence

from monitor.sources.files.columns.names import folded
from monitor.sources.files.tables.cells import tidy
from monitor.sources.files.tables.table import Chunk

_ALSO_CALLED = {
    "year": "yr yyyy jahr année annee año ano anno",
    "quarter": "qtr quartal trimestre",
    "month": "mo mon mth monat mois mes mese",
    "week": "wk woche kw semaine semana",
    "period": "",
    "day": "dy tag jour día dia",
    "hour": "stunde heure",
    "minute": "",
    "second": "",
}
_PARTS = {name: part for part, others in _ALSO_CALLED.items() for name in (part, *others.split())}
_CALENDARS = (
    ("year", "month", "day"),
    *(("year", part) for part in ("month", "quarter", "week", "period")),
)
# 1984:2 is left for the whole column to tell a quarter from a month.
_JOINTS: dict[str | None, str] = {"quarter": "Q", "period": ":"}
_CLOCK = ("hour", "minute", "second")
_COMPACT_DAY = re.compile(r"^(\d{4})(\d\d)(\d\d)$")
_LETTERED = re.compile(r"([MQW])0?(\d\d?)", re.IGNORECASE)


class TimeLabels:
    """Each row's time as the file spelt it, chunk by chunk and in the file's order."""

    def __init__(self, names: Sequence[str], places: Sequence[int]) -> None:
        self._places = places
        self._parts = [part_named(names[place]) for place in places]
        self._year = ""

    def of(self, chunk: Chunk) -> list[str]:
        if len(self._places) == 1:
            return [str(cell).strip() for cell in chunk.columns[self._places[0]]]
        # A data frame with a gap in it writes its whole numbers as 2000.0.
        columns = [
            [tidy(cell).removesuffix(".0") if part else tidy(cell) for cell in chunk.columns[place]]
            for place, part in zip(self._places, self._parts, strict=True)
        ]
        if self._parts[0] == "year":
            # A table for reading gives each year once, beside its first period.
            for row, (year, period) in enumerate(zip(*columns[:2], strict=True)):
                self._year = year or self._year
                columns[0][row] = self._year if period else year
        else:
            columns[0] = [_COMPACT_DAY.sub(r"\1-\2-\3", day) for day in columns[0]]
        return [join_parts(cells, self._parts) for cells in zip(*columns, strict=True)]


def part_named(name: str) -> str | None:
    """The part of a time that a column of this name holds."""
    return _PARTS.get(folded(name))


def calendar_columns(places: Mapping[str | None, int]) -> list[int]:
    """Given each part's column: those of a year and its smaller parts, or none."""
    parts = next((parts for parts in _CALENDARS if all(part in places for part in parts)), ())
    return [places[part] for part in parts] + (clock_columns(places) if "day" in parts else [])


def clock_columns(places: Mapping[str | None, int]) -> list[int]:
    """The hour's column and those that refine it, or none."""
    present = next((i for i, part in enumerate(_CLOCK) if part not in places), len(_CLOCK))
    return [places[part] for part in _CLOCK[:present]]


def join_parts(cells: Sequence[str], parts: Sequence[str | None]) -> str:
    """One row's cells as a time that can be read.

    >>> join_parts(["2024", "3", "9", "7"], ["year", "month", "day", "hour"])
    '2024-03-09 07:00'
    >>> join_parts(["2024", "9"], ["year", "week"]), join_parts(["2024", "Q01"], ["year", None])
    ('2024-W09', '2024Q1')
    """
    if "hour" in parts[1:]:
        start = parts.index("hour", 1)
        if all(cell.isdecimal() for cell in cells[start:]):
            clock = [cell.zfill(2) for cell in cells[start:]] + ["00"] * (len(cells) == start + 1)
            return f"{join_parts(cells[:start], parts[:start])} {':'.join(clock)}"
    if not all(cell.isdecimal() for cell in cells):
        lettered = len(cells) == 2 and _LETTERED.fullmatch(cells[1])
        return f"{cells[0]}{lettered[1]}{lettered[2]}" if lettered else " ".join(cells).strip()
    if parts[-1] in _JOINTS:
        return _JOINTS[parts[-1]].join(cells)
    return ("-W" if parts[-1] == "week" else "-").join(cell.zfill(2) for cell in cells)
