"""Chooses a workbook's sheet, whichever library reads it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from detectors.errors import InputError
from monitor.sources.files.tables.cells import kind_of
from monitor.sources.files.tables.table import Row

log = logging.getLogger(__name__)

_ROWS_JUDGED = 200


@dataclass(frozen=True)
class Sheet:
    """``rows`` starts again at each call, from the sheet's first row."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterator[Row]]


def choose_sheet(sheets: Sequence[Sheet], asked: str | None) -> Sheet:
    """The named sheet, or the only one that has data."""
    return _with_data(sheets) if asked is None else _named(sheets, asked)


def _named(sheets: Sequence[Sheet], asked: str) -> Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == asked.strip().casefold():
            return sheet
    raise InputError(f"there is no sheet {asked!r}; the sheets are {_listed(sheets)}")


def _with_data(sheets: Sequence[Sheet]) -> Sheet:
    visible = [sheet for sheet in sheets if sheet.is_visible]
    if not visible:
        raise InputError("the workbook has no visible sheet")
    sizes = [_size(sheet) for sheet in visible] if len(visible) > 1 else [0]
    # A cover sheet has a number or two as well.
    with_data = [s for s, size in zip(visible, sizes, strict=True) if 5 * size >= max(sizes)]
    if len(with_data) > 1 and any(sizes):
        raise InputError(f"several sheets have data ({_listed(with_data)}): give --sheet")
    if len(sheets) > 1:
        log.info("reading the sheet %s (--sheet overrides)", with_data[0].title)
    return with_data[0]


def _size(sheet: Sheet) -> int:
    """The numbers along the sheet's longer side, as time may run either way."""
    rows = islice(sheet.rows(), _ROWS_JUDGED)
    counts = [sum(kind_of(cell) == "number" for cell in row[:_ROWS_JUDGED]) for row in rows]
    return max([sum(map(bool, counts)), *counts])


def _listed(sheets: Sequence[Sheet]) -> str:
    return ", ".join(" ".join(sheet.title.split()) for sheet in sheets)
