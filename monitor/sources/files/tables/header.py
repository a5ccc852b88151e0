"""Tells the header from the titles above it and the data below it."""

import logging
from collections import Counter
from collections.abc import Mapping
from itertools import islice

from monitor.sources.files.columns.names import is_time_name
from monitor.sources.files.tables.cells import Kind, tidy
from monitor.sources.files.tables.headings import period_of, time_headings, year_of
from monitor.sources.files.tables.table import Row

log = logging.getLogger(__name__)

DATA = ("number", "time")
_MONTHS = [str(month) for month in range(1, 13)]

Kinds = Mapping[int, list[Kind]]


def find_header(rows: Mapping[int, Row], kinds: Kinds) -> tuple[int | None, int]:
    """The place of the header among the first rows, if it has one, and where the body starts."""
    if (across := _heading_of_times(rows, kinds)) is not None:
        return across, across + 1
    columns = [Counter(column) for column in zip(*kinds.values(), strict=True)]
    counts = [column["number"] + column["time"] for column in columns]
    if not any(counts):
        return min(kinds), min(kinds) + 1
    data = [place for place, count in enumerate(counts) if 2 * count >= max(counts)]
    first = _first_data_row(rows, kinds, data)

    def likeness(place: int) -> tuple[int, bool, bool, int, int]:
        """Names may be numbers, as in "date,2019,2020" or pandas' ",0", but text is likelier."""
        row = [kinds[place][column] for column in data]
        if "text" not in row and (place != min(kinds) or len(row) == 1):
            return 0, False, False, 0, 0
        # A row of units or tickers may come under the names.
        named, distinct = (
            len(row) - row[1:].count("missing"),
            len(set(map(tidy, rows[place])) - {""}),
        )
        # The ONS puts a row for each property above its series, and the title names them.
        is_title = tidy(rows[place][0]) == "Title"
        return named, _names_a_time(rows[place]), is_title, row.count("text"), distinct

    above = [place for place in kinds if place < first]
    header = max(
        (p for p in reversed(above) if kinds[p][data[0]] not in DATA), key=likeness, default=None
    )
    # A single cell over several columns is a title.
    if header is None or likeness(header)[0] < min(len(data), 2):
        header = None
        log.info("found no header, so line %d is data (--header-row overrides)", first + 1)
    notes = [p for p in above if kinds[p][data[0]] == "text" and "number" not in kinds[p]]
    return header, max([*notes, -1 if header is None else header]) + 1


def _names_a_time(row: Row) -> bool:
    return any(is_time_name(tidy(cell)) for cell in row)


def _first_data_row(rows: Mapping[int, Row], kinds: Kinds, data: list[int]) -> int:
    """A date or a number in a title does not start the data: a header still follows it."""
    starts = [place for place in kinds if kinds[place][data[0]] in DATA]
    headings = [p for p in kinds if all(kinds[p][column] == "text" for column in data)]
    for heading in headings:
        before = [place for place in starts if place < heading]
        is_partial = all(any(kinds[p][column] not in DATA for column in data) for p in before)
        is_first_header = heading == headings[0] and _names_a_time(rows[heading])
        if 0 < len(before) < len(starts) / 2 and (
            is_partial or (is_first_header and len(before) < 5)
        ):
            return starts[len(before)]
    return starts[0]


def _heading_of_times(rows: Mapping[int, Row], kinds: Kinds) -> int | None:
    """A row of years or dates, above the first row that has several numbers."""
    for place, below in zip(kinds, islice(kinds, 1, None), strict=False):
        row = rows[place]
        if times := time_headings(row):
            is_data = sum(kinds[below][column] == "time" for column in times) > len(times) / 2
            has_names = any(
                {kinds[above][column] for column in times} == {"text"}
                and len({rows[above][column] for column in times}) == len(times)
                for above in kinds
                if above < place
            )
            return None if is_data or has_names else place
        if len(row) > 2 and all(map(year_of, row[1:])) and period_of(rows[below][0]):
            return place
        if [tidy(cell).lstrip("0") for cell in row[1:13]] == _MONTHS and year_of(rows[below][0]):
            return place
        if kinds[place].count("number") > 2:
            break
    return None
