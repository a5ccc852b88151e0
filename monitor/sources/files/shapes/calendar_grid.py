"""A grid with years along one side, and months or quarters along the other."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.columns.time_parts import part_named
from monitor.sources.files.tables.cells import Cell, as_argument, is_missing, kind_of, tidy
from monitor.sources.files.tables.headings import period_of, year_of
from monitor.sources.files.tables.table import Layout, Row, Table, chunked, rows_of
from offline.core.wording import counted

_SPLIT_YEAR = re.compile(r"(\d{4})[-/](?:\d\d)?\d\d")
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]
# Twelve headings between these are the months, in most languages of Europe.
_JANUARY, _DECEMBER = ("jan", "j\u00e4n", "ene", "gen"), ("dec", "dez", "des", "d\u00e9c", "dic")

# A value with its time, its line, and the cells that name its series.
Entry = tuple[str, int, Row, Cell]


def periods_across(table: Table) -> Table | None:
    """Year, Jan, Feb, ... Dec. Yearly totals and other columns to the right are left out."""
    if not (periods := _period_headings(table.names)):
        return None
    head = [row for _, row in islice(rows_of(table), 200)]
    side = range(min(periods))
    # The number of a station may look like a year too.
    likeliest = [p for p, name in enumerate(table.names) if part_named(name) == "year"]
    likeliest += reversed(side)
    place = next((p for p in likeliest if _are_years([row[p] for row in head])), None)
    if place is None:
        return None
    naming = [other for other in side if other != place]
    order = list(periods.values())
    is_fiscal = _is_rotated(order)

    def entries() -> Iterator[Entry | None]:
        for line, row in rows_of(table):
            split = _SPLIT_YEAR.fullmatch(tidy(row[place]))
            year = int(split[1]) if split else year_of(row[place])
            if year is None:
                yield None
                continue
            if is_fiscal and not split:
                raise _unclear_year(table.names[min(periods)])
            key = [row[other] for other in naming]
            for column, period in periods.items():
                yield f"{year + (is_fiscal and period < order[0])}{period}", line, key, row[column]

    return _in_time_order(table, naming, entries())


def periods_down(table: Table) -> Table | None:
    """Month, 2019, 2020, ..."""
    years = {place: year for place, name in enumerate(table.names) if (year := year_of(name))}
    if len(years) < 2 or not min(years):
        return None
    place = min(years) - 1
    is_numbered = part_named(table.names[place]) == "month"

    def period_in(row: Row) -> str | None:
        text = tidy(row[place])
        return f"-{text:0>2}" if is_numbered and text in _MONTH_NUMBERS else period_of(text)

    found = dict.fromkeys(filter(None, (period_in(r) for _, r in islice(rows_of(table), 2_000))))
    if not (order := list(_one_year_of(dict(enumerate(found))).values())):
        return None

    def entries() -> Iterator[Entry | None]:
        for line, row in rows_of(table):
            if (period := period_in(row)) in order:
                if _is_rotated(order):
                    raise _unclear_year(table.names[min(years)])
                for column, year in years.items():
                    yield f"{year}{period}", line, row[:place], row[column]
            else:
                yield None

    return _in_time_order(table, list(range(place)), entries())


def _period_headings(names: list[str]) -> dict[int, str]:
    named = {place: period for place, name in enumerate(names) if (period := period_of(name))}
    for start in range(len(names) - 11):
        twelve = [name.lower().lstrip("0") for name in names[start : start + 12]]
        is_a_year = twelve[0].startswith(_JANUARY) and twelve[-1].startswith(_DECEMBER)
        if twelve == _MONTH_NUMBERS and sum(name.isdecimal() for name in names) > 12:
            break  # days or hours
        if twelve == _MONTH_NUMBERS or (is_a_year and len(named) < 12):
            return {start + month: f"-{month + 1:02}" for month in range(12)}
    return _one_year_of(named)


def _one_year_of(periods: Mapping[int, str]) -> dict[int, str]:
    """The months if nearly all are there, once each; or else the four quarters."""
    for mark, fewest in (("-", 9), ("Q", 4)):
        kept = {place: period for place, period in periods.items() if period[0] == mark}
        if len(kept) == len(set(kept.values())) >= fewest:
            return kept
    return {}


def _are_years(cells: list[Cell]) -> bool:
    years = [cell for cell in cells if year_of(cell) or _SPLIT_YEAR.fullmatch(tidy(cell))]
    return 2 * len(years) > sum(kind_of(cell) in ("number", "time") for cell in cells)


def _is_rotated(order: list[str]) -> bool:
    """July to June, rather than January to December or an order of no meaning."""
    start = order.index(min(order))
    return start > 0 and order[start:] + order[:start] == sorted(order)


def _unclear_year(column: str) -> InputError:
    return InputError(
        "the grid's year does not start in January, so its months could be in either of two "
        "years: put the years down the side as 2019/20, or read one column with "
        f"--y {as_argument(column)}"
    )


def _in_time_order(table: Table, naming: list[int], entries: Iterable[Entry | None]) -> Table:
    """None stands for a row that is no part of the grid."""
    taken = list(islice(entries, limits.MAX_GRID_VALUES + 1))
    if len(taken) > limits.MAX_GRID_VALUES:
        raise InputError(f"the grid has more than the limit of {limits.MAX_GRID_VALUES:,} values")
    kept = sorted(filter(None, taken), key=lambda entry: entry[0])
    notes = ["read the grid as one series in time, without any yearly totals"]
    if others := len(taken) - len(kept):
        notes.append(f"left out {counted(others, 'row')} outside the grid")
    # The rest of the current year is not missing: it is yet to come.
    while kept and is_missing(tidy(kept[-1][3])):
        kept.pop()
    names = [*(table.names[place] for place in naming), "time", "value"]
    return Table(
        names,
        lambda: chunked(((line, [*key, t, cell]) for t, line, key, cell in kept), len(names)),
        table.delimiter,
        Layout(time=len(naming), value=len(naming) + 1, naming=tuple(range(len(naming)))),
        (*table.notes, *notes),
    )
