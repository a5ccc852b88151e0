"""Headings that are themselves times: years, dates, months or quarters."""

import re
from itertools import pairwise

from monitor.sources.files.tables.cells import Cell, is_missing, kind_of, tidy
from monitor.sources.files.tables.table import Row
from monitor.times.parsing import MONTH_NUMBERS

# R writes X1960, the FAO Y1960, the IMF F1960, and the World Bank's DataBank 1960 [YR1960].
_YEAR = re.compile(r"(?:[XYF]|YR|FY ?)?(1\d{3}|2[01]\d\d)(?:\.0)?(?: ?\[\w+\]| ?\(\w\)|\*+)?")
_TAGGED = re.compile(r" \[\w+\]$")
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?0?([1-4])|([1-4])(?:q|(?:st|nd|rd|th) q\w*)")
_MONTH = re.compile(r"m(0[1-9]|1[0-2])")
_FEWEST_TIMES = 6


def year_of(cell: Cell) -> int | None:
    """The year, if the cell is one."""
    found = _YEAR.fullmatch(tidy(cell))
    return int(found[1]) if found else None


def period_of(cell: Cell) -> str | None:
    """What follows the year in 2024-03 or 2024Q1, if the cell names a month or a quarter.

    >>> period_of("Mar"), period_of("M03"), period_of("Qtr1"), period_of("Annual")
    ('-03', '-03', 'Q1', None)
    """
    text = tidy(cell).lower().removesuffix(".")
    if quarter := _QUARTER.fullmatch(text):
        return f"Q{quarter[1] or quarter[2]}"
    month = int(found[1]) if (found := _MONTH.fullmatch(text)) else MONTH_NUMBERS.get(text)
    return f"-{month:02}" if month else None


def time_headings(row: Row) -> dict[int, str]:
    """By column, the times of a row that is mostly a run of different times. Otherwise none."""
    years = {place: year for place, cell in enumerate(row) if (year := year_of(cell))}
    texts = {p: _TAGGED.sub("", tidy(cell)) for p, cell in enumerate(row) if p not in years}
    kinds = {place: kind_of(text) for place, text in texts.items() if not is_missing(text)}
    times = {place: texts[place] for place, kind in kinds.items() if kind == "time"}
    is_run = len(times) >= _FEWEST_TIMES or (not times and _is_run(list(years.values())))
    if not is_run or "number" in kinds.values():
        return {}
    times = dict(sorted((times | {place: str(year) for place, year in years.items()}).items()))
    first = min(times)
    among = sum(place > first and place not in times for place in kinds)
    return times if len(set(times.values())) == len(times) >= among else {}


def _is_run(years: list[int]) -> bool:
    """Values may be as large as years, but seldom keep to one step or one direction."""
    steps = {b - a for a, b in pairwise(years)}
    if len(years) < _FEWEST_TIMES:
        return len(years) > 2 and steps in ({1}, {-1}) and min(years) >= 1900
    return min(steps) * max(steps) > 0 and (len(steps) == 1 or max(map(abs, steps)) <= 10)
