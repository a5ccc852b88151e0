"""Reads a file's series for a command, and goes through them."""

import json
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from detectors.errors import InputError
from monitor.cli.options import ColumnOptions, FileOptions
from monitor.cli.progress import progress

if TYPE_CHECKING:
    from monitor.files.series import FileSeries

log = logging.getLogger(__name__)


def series_of(file: FileOptions, columns: ColumnOptions) -> "list[FileSeries]":
    """Every series of the file. What the reader skipped or assumed is logged."""
    from monitor.files.reader import read_series

    with progress("Reading") as advance:
        return read_series(file.path, columns.selection, file.dialect, on_progress=advance)


def for_each_series(
    file: FileOptions,
    columns: ColumnOptions,
    report: "Callable[[FileSeries], None]",
    *,
    as_json: bool = False,
) -> None:
    """Call ``report`` on each series. One that is refused is named, and the rest go on."""
    every = series_of(file, columns)
    refused = 0
    with progress("Computing") as advance:
        for done, series in enumerate(every, start=1):
            try:
                report(series)
            except InputError as error:
                if len(every) == 1:
                    raise
                refused += 1
                log.warning("%s: %s", series.name, error)
                if as_json:
                    print(json.dumps({"series": series.name, "error": str(error)}))
            advance(done / len(every))
    if refused == len(every):
        raise InputError(f"none of the {refused} series could be used")
