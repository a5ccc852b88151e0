"""Time across the columns, and a series on each row."""

from collections.abc import Iterator

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.columns.names import is_id_name, is_time_name
from monitor.sources.files.tables.cells import Cell, kind_of, tidy
from monitor.sources.files.tables.headings import time_headings
from monitor.sources.files.tables.table import Layout, Row, Table, chunked, rows_of
from offline.core.wording import counted


def time_across(table: Table) -> Table | None:
    """A row for each cell. The columns to the left of the first time name the series."""
    times = time_headings(table.names)
    if not times or _has_times_down(table, min(times)):
        return None
    first = min(times)
    # Eurostat packs its dimensions into one column, headed "unit,geo\TIME_PERIOD".
    packed = table.names[0].partition("\\")[0].split(",") if "\\" in table.names[0] else []
    naming = [*(packed or table.names[:1]), *table.names[1:first]] if first else []

    def names_of(row: Row) -> list[Cell]:
        if not packed:
            return list(row[:first])
        parts = tidy(row[0]).split(",", len(packed) - 1)
        return [*parts, *[""] * (len(packed) - len(parts)), *row[1:first]]

    def has_numbers(row: Row) -> bool:
        return any(kind_of(row[place]) in ("number", "quantity") for place in times)

    keys: set[int] = set()
    used = empty = 0
    for _, row in rows_of(table):
        if has_numbers(row):
            keys.add(hash(tuple(map(tidy, row[:first]))))
            used += 1
        else:
            empty += 1
        if used > limits.MAX_SERIES:
            raise InputError(f"the file has more than the limit of {limits.MAX_SERIES:,} series")
    # Rows of one name must not run together as one series.
    by_line = len(keys) < used
    names = [*naming, *["line"] * by_line, "time", "value"]

    def cells() -> Iterator[tuple[int, Row]]:
        for line, row in rows_of(table):
            if has_numbers(row):
                key = [*names_of(row), *[f"line {line}"] * by_line]
                yield from ((line, [*key, time, row[place]]) for place, time in times.items())

    time = len(names) - 2
    # A region's name makes a better name than its id or its rank.
    sample = next((row for _, row in cells()), names)
    order = sorted(
        range(time), key=lambda p: kind_of(sample[p]) == "number" or is_id_name(names[p])
    )
    layout = Layout(time=time, value=time + 1, naming=tuple(order))
    notes = [f"left out {counted(empty, 'row')} without numbers"] if empty else []
    return Table(
        names, lambda: chunked(cells(), len(names)), table.delimiter, layout, (*table.notes, *notes)
    )


def _has_times_down(table: Table, first: int) -> bool:
    """Dates down the side make the headings mere names, as those of vintages or cohorts are."""
    head = next(table.chunks(), None)
    if head is None or not first or len(head.rows) <= len(table.names):
        return False
    side = head.columns[0][:200]
    is_timed = is_time_name(table.names[0]) and kind_of(side[0]) == "number"
    return is_timed or 2 * len({cell for cell in side if kind_of(cell) == "time"}) > len(side)
