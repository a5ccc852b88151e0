"""Excel workbooks. openpyxl streams the rows, and unlike calamine it keeps dates before 1900."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from monitor.sources.files.formats.source import Source
from monitor.sources.files.formats.workbook import Sheet, choose_sheet
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import Cell
from monitor.sources.files.tables.grid import table_in
from monitor.sources.files.tables.table import Row, Table

_EXCEL_ROWS = 1_048_576


def read_xlsx(source: Source, dialect: Dialect) -> Table:
    """The table on the sheet that has the data."""

    def rows(title: str) -> Iterator[Row]:
        with _opened(source) as workbook:
            yield from _rows_of(workbook[title])

    with _opened(source) as workbook:
        sheets = [
            Sheet(each.title, each.sheet_state == "visible", partial(_rows_of, each))
            for each in workbook.worksheets
        ]
        title = choose_sheet(sheets, dialect.sheet).title
    return table_in(partial(rows, title), dialect, None)


def _rows_of(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    for row in islice(sheet.iter_rows(), _EXCEL_ROWS):
        cells = [_content(cell) for cell in row]
        yield cells if any(cell != "" for cell in cells) else []


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.reading("xlsx workbook") as stream:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        yield workbook


def _content(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        shows_clock = "h" in cell.number_format.lower() or value.time() != time()
        return value.isoformat(" ") if shows_clock else value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    return value if type(value) in (int, float) else str(value)
