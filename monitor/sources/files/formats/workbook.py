"""Excel workbooks."""

import logging
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from itertools import islice
from typing import Any

import openpyxl

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.formats.source import Source
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import Cell, kind_of
from monitor.sources.files.tables.grid import table_in
from monitor.sources.files.tables.table import Row, Table

log = logging.getLogger(__name__)

_EXCEL_ROWS = 1_048_576


def read_workbook(source: Source, dialect: Dialect) -> Table:
    """The table on the named sheet, or on the only sheet that has data."""
    with _opened(source) as workbook:
        title = _choose(workbook.worksheets, dialect.sheet)

    def rows() -> Iterator[Row]:
        with _opened(source) as workbook:
            yield from _rows_of(workbook[title])

    return table_in(rows, dialect, None)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.open() as stream:
        try:
            archive = zipfile.ZipFile(stream)
            if "[Content_Types].xml" not in archive.namelist():
                raise InputError(f"{source.name} is a zip archive, not xlsx: unpack it first")
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > limits.MAX_WORKBOOK_BYTES:
                limit = f"{limits.MAX_WORKBOOK_BYTES:,} bytes"
                raise InputError(f"{source.name} unpacks to more than the limit of {limit}")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
                workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            yield workbook
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise InputError(f"{source.name} is not a readable xlsx workbook: {error}") from None


def _choose(sheets: list[Any], asked: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in sheets]
    if asked is not None:
        for title in titles:
            if title.strip().casefold() == asked.strip().casefold():
                return title
        raise InputError(f"there is no sheet {asked!r}; the sheets are {', '.join(titles)}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    sizes = {sheet.title: sum(map(_has_number, islice(_rows_of(sheet), 200))) for sheet in visible}
    # A cover sheet has a number or two as well.
    with_data = [title for title, size in sizes.items() if 5 * size >= max(sizes.values())]
    if len(with_data) > 1 and any(sizes.values()):
        raise InputError(f"several sheets have data ({', '.join(with_data)}): give --sheet")
    if len(titles) > 1:
        log.info("reading the sheet %s (--sheet overrides)", with_data[0])
    return str(with_data[0])


def _has_number(row: Row) -> bool:
    return any(kind_of(cell) == "number" for cell in row)


def _rows_of(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly
    for row in islice(sheet.iter_rows(), _EXCEL_ROWS):
        cells = [_content(cell) for cell in row]
        yield cells if any(cell != "" for cell in cells) else []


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
