"""Reads a file's series for a command, and goes through them."""

import json
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from detectors.errors import InputError
from monitor.cli.options import FileOptions, ModelOptions
from monitor.cli.progress import progress
from monitor.cli.source import SeriesSourceOptions
from offline.core.progress import followed_by

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline import Battery, Dating, FittedModel

log = logging.getLogger(__name__)


def series_of(file: FileOptions, columns: ModelOptions) -> "list[FileSeries]":
    """Every series of the file. What the reader skipped or assumed is logged."""
    from monitor.sources.files.reader import read_series

    with progress("Reading") as advance:
        if isinstance(file, SeriesSourceOptions):
            if not file.path:
                settings = file.settings(file.config, {"model": {"counter": columns.counter}})
                with file.open_history(settings, columns.selection, advance) as history:
                    return history.series()
            file.check_file()
        return read_series(file.path, columns.selection, file.dialect, on_progress=advance)


def for_each_series(
    file: FileOptions,
    columns: ModelOptions,
    report: "Callable[[FileSeries], None]",
    *,
    as_json: bool = False,
) -> None:
    """Call ``report`` on each series. Those that are refused are named, and the rest go on."""
    every = series_of(file, columns)
    refusals: dict[str, str] = {}
    with progress("Computing") as advance:
        for done, series in enumerate(every, start=1):
            try:
                with followed_by(advance if len(every) == 1 else lambda share: None):
                    report(series)
            except InputError as error:
                if len(every) == 1:
                    raise
                refusals[series.name] = str(error)
                if as_json:
                    print(json.dumps({"series": series.name, "error": str(error)}))
            advance(done / len(every))
    causes = set(refusals.values())
    none_is_left = len(refusals) == len(every)
    # What all series have in common is the request's fault, and is said once.
    if none_is_left and len(causes) == 1:
        raise InputError(causes.pop())
    for name, cause in refusals.items():
        log.warning("%s: %s", name, cause)
    if none_is_left:
        raise InputError(f"none of the {len(every)} series could be used")


def show(series: "FileSeries", result: "Dating | Battery | FittedModel", *, as_json: bool) -> None:
    """Print one series' result: a line of JSON, or its summary."""
    from offline.core.wording import printable

    notes = [f"Reading the file: {note}." for note in series.notes]
    if as_json:
        entries = {"series": series.name} | result.to_dict()
        print(
            json.dumps(entries | ({"notes": [*entries.get("notes", ()), *notes]} if notes else {}))
        )
    else:
        text = "\n".join([result.summary(), *map(printable, notes)])
        print(text, end="\n\n" if series.is_one_of_several else "\n")
