"""A program that writes each sheet of a workbook beside it, as one JSON array a row.

Its arguments are the workbook, the most bytes to use and the most cells to write. It prints each
sheet's title, visibility and file, or else why it failed. It imports nothing of the project, so
that it starts quickly.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def convert(path: str, most_cells: int) -> list[tuple[str, bool, str]]:
    workbook = CalamineWorkbook.from_path(path)
    written, cells = [], 0
    for number, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(number)
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
        if cells > most_cells:
            raise ValueError(f"it has more than the limit of {most_cells:,} cells")
        with open(target := f"{path}.{number}", "w") as file:
            file.writelines(json.dumps(row) + "\n" for row in _rows(sheet))
        written.append((about.name, about.visible == SheetVisibleEnum.Visible, target))
    return written


def _rows(sheet: CalamineSheet) -> Iterator[list[object]]:
    if sheet.start is None:
        return
    # Calamine drops the cells' formats, so a column shows its clock if any of its dates has one.
    has_clock: dict[int, bool] = {}
    for row in sheet.iter_rows():
        for place, value in enumerate(row):
            if isinstance(value, date) and not has_clock.get(place):
                has_clock[place] = isinstance(value, datetime) and value.time() != time()
    margin: list[object] = [""] * sheet.start[1]
    for row in sheet.iter_rows():
        yield margin + [_cell(value, has_clock.get(place)) for place, value in enumerate(row)]


def _cell(value: object, has_clock: bool | None) -> object:
    """``has_clock`` is None in a column without dates."""
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return moment.isoformat(" ") if has_clock else moment.date().isoformat()
    if value == time() and has_clock is not None:
        return "a date before 1900"  # which calamine gives as a bare midnight
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e19 else value
    return value if type(value) is int else str(value)


def _limit_memory(size: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (size, size))


if __name__ == "__main__":
    _limit_memory(int(sys.argv[2]))
    try:
        print(json.dumps(convert(sys.argv[1], int(sys.argv[3]))))
    except Exception as error:
        print(error)
        sys.exit(1)
