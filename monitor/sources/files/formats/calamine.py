"""The workbooks that calamine reads: xls, xlsb and ods.

Calamine allocates whatever size a file declares, and aborts if it cannot. So it runs in a process
of its own, with limits on memory and time.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.formats.source import Source
from monitor.sources.files.formats.workbook import Sheet, choose_sheet
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.grid import table_in
from monitor.sources.files.tables.table import Row, Table

_CONVERTER = Path(__file__).with_name("calamine_converter.py")


def read_with_calamine(source: Source, kind: str, dialect: Dialect) -> Table:
    """The table on the sheet that has the data. ``kind`` is the format's usual extension."""
    path = source.folder / f"workbook.{kind}"
    with source.reading(f"{kind} workbook") as stream, path.open("wb") as copy:
        while block := stream.read(1 << 20):
            copy.write(block)
            source.check_size(copy.tell())
    sheets = [
        Sheet(title, is_visible, partial(_rows, Path(rows)))
        for title, is_visible, rows in _convert(path, f"{source.name} is not a readable {kind}")
    ]
    return table_in(choose_sheet(sheets, dialect.sheet).rows, dialect, None)


def _convert(path: Path, refusal: str) -> list[tuple[str, bool, str]]:
    bounds = map(str, (limits.MAX_CONVERSION_BYTES, limits.MAX_CELLS))
    command = [sys.executable, "-P", str(_CONVERTER), str(path), *bounds]
    try:
        done = subprocess.run(command, capture_output=True, timeout=limits.MAX_CONVERSION_SECONDS)
    except subprocess.TimeoutExpired:
        cause = f"it takes more than the limit of {limits.MAX_CONVERSION_SECONDS} seconds"
    else:
        if done.returncode == 0:
            return list(json.loads(done.stdout))
        cause = " ".join(done.stdout.decode(errors="replace").split())[:200] or (
            f"it is damaged, or needs more than the limit of {limits.MAX_CONVERSION_BYTES:,} bytes"
        )
    raise InputError(f"{refusal} workbook: {cause}")


def _rows(path: Path) -> Iterator[Row]:
    with path.open() as lines:
        yield from map(json.loads, lines)
