"""Finds the table in rows as people lay them out: under a title, with or without a header."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from detectors.errors import InputError
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import Kind, is_total, kind_of, tidy
from monitor.sources.files.tables.header import DATA, find_header
from monitor.sources.files.tables.headings import year_of
from monitor.sources.files.tables.stacked import first_table
from monitor.sources.files.tables.table import Chunk, Row, Table, rows_per_chunk

_HEAD_ROWS = 200


def table_in(rows: Callable[[], Iterator[Row]], dialect: Dialect, delimiter: str | None) -> Table:
    """Settle the header from the first rows. Blank rows are not rows of the table."""
    skipped = max((dialect.header_row or 0) - 1, 0)
    filled = (each for each in islice(enumerate(rows()), skipped, None) if _width(each[1]))
    head = dict(islice(filled, _HEAD_ROWS))
    if not head:
        raise InputError("the file has no rows")
    width = max(map(_width, head.values()))
    rows_per_chunk(width)
    kinds = _kinds(head, width, dialect.time_format)
    if dialect.header_row is None:
        header, start = find_header(head, kinds)
    else:
        header, start = (min(head), min(head) + 1) if dialect.header_row else (None, 0)
    body = [row for place, row in head.items() if place >= start]
    names = _names([] if header is None else head[header], body)

    def chunks() -> Iterator[Chunk]:
        every = _chunks(rows(), start, len(names), delimiter)
        return first_table(every, names, (header or 0) + 1, is_chosen=bool(dialect.header_row))

    return Table(names, chunks, delimiter)


def _kinds(head: dict[int, Row], width: int, time_format: str | None) -> dict[int, list[Kind]]:
    """A quantity counts as a number, unless it is alone in its column, as the heading 5m is."""
    kinds = {
        place: [kind_of(cell, time_format) for cell in _padded(row, width)]
        for place, row in head.items()
    }
    for column in range(width):
        dressed = [row for row in kinds.values() if row[column] == "quantity"]
        for row in dressed:
            row[column] = "number" if len(dressed) > 1 else "text"
    return kinds


def _width(row: Row) -> int:
    return next((size for size in range(len(row), 0, -1) if tidy(row[size - 1])), 0)


def _padded(row: Row, width: int) -> Row:
    return [*row[:width], *[""] * (width - len(row))]


def _names(header: Row, body: Sequence[Row]) -> list[str]:
    names = [" ".join(tidy(cell).split()) for cell in header[: _width(header)]]
    widths = Counter(map(_width, body))
    if not names:
        # A column that starts late has only empty cells here.
        usual = max(width for width, count in widths.items() if 10 * count >= max(widths.values()))
        return [""] * max(usual, min(map(len, body)))
    names[0] = names[0].removeprefix("# ")
    # R gives no heading to the row names, nor to the years of a printed series.
    first = (year_of(body[0][0]) or 1) if body else 1
    is_numbered = all(tidy(row[0]) == str(number) for number, row in enumerate(body, start=first))
    if body and is_numbered and set(widths) == {len(names) + 1} and len(header) == len(names):
        return ["", *names]
    # Cells without a heading make a column only if nearly all rows have them.
    usual = sorted(widths.elements())[len(body) // 20] if body else 0
    return names + [""] * (min(len(header), usual) - len(names))


def _chunks(rows: Iterator[Row], start: int, width: int, delimiter: str | None) -> Iterator[Chunk]:
    rows = islice(rows, start, None)
    while taken := list(islice(rows, rows_per_chunk(width))):
        numbers: Sequence[int] = range(start + 1, start + 1 + len(taken))
        start += len(taken)
        if set(map(len, taken)) != {width} or not all(map(any, taken)):
            # In a single column, "" in quotes is how a missing value is written.
            kept = [
                (number, _fitted(row, number, width, delimiter))
                for number, row in zip(numbers, taken, strict=True)
                if _width(row) or (width == 1 and list(row) == [""])
                # Google Analytics marks its row of totals in a cell beyond the table.
                if not any(map(is_total, row[width : width + 1]))
            ]
            numbers, taken = [number for number, _ in kept], [row for _, row in kept]
        if taken:
            yield Chunk(numbers, list(zip(*taken, strict=True)))


def _fitted(row: Row, number: int, width: int, delimiter: str | None) -> Row:
    """Pad a short row. A long one is refused if a delimiter may have split one of its numbers."""
    is_split = delimiter and _width(row) > width and kind_of(row[width]) == "number"
    if is_split and any(kind_of(cell) in DATA for cell in row[:width]):
        raise InputError(
            f"line {number} has {_width(row)} cells where the table has {width}: quote the cells "
            f"that hold {delimiter!r}, or give --delimiter or --header-row"
        )
    return _padded(row, width)
