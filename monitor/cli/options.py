"""The options that commands share.

A command takes a whole group by naming its class, as in
``def command(file: FileOptions, model: ModelOptions, as_json: Json = False)``.
"""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.sources.files.request import DateOrder, DecimalMark, Dialect, Selection

Json = Annotated[bool, typer.Option("--json", help="Write JSON, one line a result.")]
Report = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a self-contained report."),
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE.png", help="Write a plot: PNG, SVG or PDF.")
]
Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="A TOML config.")]


def _option(panel: str, flag: str, metavar: str | None, explanation: str) -> Any:
    return typer.Option(
        flag, metavar=metavar, help=explanation, rich_help_panel=panel, show_default=False
    )


def _model(flag: str, metavar: str | None, explanation: str) -> Any:
    return _option("Model", flag, metavar, explanation)


def _file(flag: str, metavar: str | None, explanation: str) -> Any:
    return _option("File (detected unless given)", flag, metavar, explanation)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """The file, and the flags that settle what cannot be detected."""

    path: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV, JSON, Parquet, a workbook or Stata; - for stdin."
        ),
    ]
    encoding: Annotated[str | None, _file("--encoding", "NAME", "Such as cp1250.")] = None
    delimiter: Annotated[str | None, _file("--delimiter", "CHAR", "A character, or tab.")] = None
    decimal: Annotated[DecimalMark | None, _file("--decimal", None, "The decimal mark.")] = None
    date_order: Annotated[
        DateOrder | None, _file("--date-order", None, "How to read 01/02/03.")
    ] = None
    time_format: Annotated[
        str | None,
        _file("--time-format", "FORMAT", "s, ms, us, ns, serial, count, or a strptime pattern."),
    ] = None
    header_row: Annotated[
        int | None, _file("--header-row", "N", "The row of column names, from 1; 0 for none.")
    ] = None
    sheet: Annotated[str | None, _file("--sheet", "NAME", "A sheet, or a file in a zip.")] = None

    @property
    def dialect(self) -> Dialect:
        return Dialect(**{each.name: getattr(self, each.name) for each in fields(Dialect)})


@dataclass(frozen=True, kw_only=True)
class ColumnOptions:
    """Which columns of a file, or fields of a message, play which part."""

    time: Annotated[str | None, _model("--time", "COL", "The time column.")] = None
    y: Annotated[list[str] | None, _model("--y", "COL", "A value column; repeatable.")] = None
    series: Annotated[str | None, _model("--series", "COL", "The naming columns, as in a,b.")] = (
        None
    )
    x: Annotated[list[str] | None, _model("--x", "COL", "A regressor; repeatable.")] = None

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(self.x or ())

    @property
    def selection(self) -> Selection:
        return Selection(
            time=self.time,
            values=tuple(self.y or ()),
            series=self.series,
            regressors=self.regressors,
        )


@dataclass(frozen=True, kw_only=True)
class ModelOptions(ColumnOptions):
    """The columns, and the regression to fit to them."""

    fixed: Annotated[
        list[str] | None,
        _model("--fixed", "COL", "A regressor whose coefficient does not change; repeatable."),
    ] = None
    lags: Annotated[int | None, _model("--lags", "N", "Lags of the value.")] = None
    trend: Annotated[bool, _model("--trend", None, "A linear trend in time.")] = False
    period: Annotated[
        list[str] | None,
        _model("--period", "DURATION|COUNT", "A cycle, such as 1d or 12; run and replay take 4."),
    ] = None
    counter: Annotated[bool, _model("--counter", None, "Watch a counter's rate.")] = False
    log: Annotated[bool, _model("--log", None, "Take the logarithm.")] = False
    difference: Annotated[bool, _model("--difference", None, "Take each row's change.")] = False
    timezone: Annotated[
        str | None, _model("--timezone", "NAME", "The zone of daily cycles, such as Europe/Madrid.")
    ] = None
    holidays: Annotated[
        list[str] | None,
        _model("--holidays", "CODE|DATE", "A country or region (AU-VIC), or a date; repeatable."),
    ] = None

    @property
    def regressors(self) -> tuple[str, ...]:
        return (*(self.x or ()), *(self.fixed or ()))

    def overrides(self) -> dict[str, Any]:
        """The flags that were given, as config keys for ``load_settings``."""
        model = {
            "lags": self.lags,
            "trend": self.trend or None,
            "period": self.period or None,
            "regressors": list(self.regressors) or None,
            "counter": self.counter or None,
            "log": self.log or None,
            "difference": self.difference or None,
            "timezone": self.timezone,
            "holidays": self.holidays or None,
        }
        messages = {"time": self.time, "value": self.y or None, "series": self.series}
        return {"model": model, "messages": messages}
