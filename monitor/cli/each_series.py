"""Reads a file's series for a command, and goes through them."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from detectors.errors import InputError
from monitor.cli.options import FileOptions, Json, ModelOptions
from monitor.cli.progress import progress
from monitor.cli.source import SeriesSourceOptions
from offline.core.progress import followed_by
from offline.core.tables import Table, number
from offline.core.wording import printable

if TYPE_CHECKING:
    import pandas as pd

    from monitor.sources.files.series import FileSeries
    from offline import Battery, Dating, Datings, FittedModel

    Result = Dating | Datings | Battery | FittedModel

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
    every: "list[FileSeries]", report: "Callable[[FileSeries], None]", *, as_json: bool = False
) -> dict[str, str]:
    """Call ``report`` on each series. Those that are refused are named, and the rest go on."""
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
    return refusals


@dataclass(frozen=True, kw_only=True)
class Output:
    """The form in which results are printed."""

    as_json: Json = False
    format: Annotated[
        Literal["text", "markdown", "latex", "csv"],
        typer.Option(help="Print the tables for a page, a paper or a spreadsheet."),
    ] = "text"

    def __post_init__(self) -> None:
        if self.as_json and self.format != "text":
            raise InputError("give --json or --format, not both")

    @cached_property
    def _frames(self) -> "dict[str | None, pd.DataFrame]":
        return {}

    def show(
        self, series: "FileSeries | None", result: "Result", ahead: "pd.DataFrame | None" = None
    ) -> None:
        """Print one series' result, and the forecast ``ahead``. CSV waits for ``finish``."""
        from offline.core import markup

        notes = [f"Reading the file: {note}." for note in (series.notes if series else ())]
        name = series.name if series and series.is_one_of_several else None
        tables = [] if ahead is None else [_forecast_table(ahead)]
        if self.as_json:
            entries = ({"series": series.name} if series else {}) | result.to_dict()
            if ahead is not None:
                entries["forecast"] = {"time": [*ahead.index.astype(str)]} | ahead.to_dict("list")
            print(
                json.dumps(
                    entries | ({"notes": [*entries.get("notes", ()), *notes]} if notes else {})
                )
            )
        elif self.format == "csv":
            self._frames[name] = result.to_frame() if ahead is None else ahead.rename_axis("time")
        elif self.format == "text":
            text = "\n".join([result.summary(), *map(printable, notes)])
            print("\n\n".join([text, *map(str, tables)]), end="\n\n" if name else "\n")
        else:
            print(getattr(result, f"to_{self.format}")())
            if tables or notes:
                print(getattr(markup, self.format)((), tables, notes))

    def finish(self) -> None:
        """Print the one table that CSV has for all series."""
        if self._frames:
            import pandas as pd

            from offline.core.markup import csv

            frames = self._frames
            whole = frames[None] if None in frames else pd.concat(frames, names=["series"])
            print(csv(whole), end="")


def _forecast_table(ahead: "pd.DataFrame") -> Table:
    rows = zip(ahead.index.astype(str), ahead.to_numpy().tolist(), strict=True)
    return Table("Forecast", ("", *ahead), [(time, *map(number, row)) for time, row in rows])
