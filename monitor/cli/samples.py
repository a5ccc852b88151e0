"""From a file's series and the MODEL flags to what ``offline`` takes."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.options import ModelOptions

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.core.inputs import Inputs


@dataclass(frozen=True, kw_only=True)
class RegressionOptions(ModelOptions):
    """With the terms that only a finished series can have."""

    degree: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="A polynomial trend of this degree.", rich_help_panel="Model"
        ),
    ] = None


def inputs_of(series: "FileSeries", model: ModelOptions) -> "Inputs":
    """The series with its regressors and times: it stands in for ``y`` anywhere in ``offline``."""
    from offline.core.inputs import gather

    changing = {name: series.regressors[name] for name in model.x or ()}
    fixed = {name: series.regressors[name] for name in model.fixed or ()}
    inputs = gather(series.values, changing, fixed, series.seconds, series.labels)
    return replace(inputs, name=series.name, clock=series.is_calendar)


def model_terms(model: RegressionOptions) -> dict[str, Any]:
    """The keyword arguments for what the flags add to the regression."""
    if len(set(model.period or ())) > 1:
        raise InputError("give one --period here: only run and replay take several")
    return {
        "lags": model.lags,
        "trend": model.trend if model.degree is None else model.degree,
        "period": model.period[0] if model.period else None,
        "counter": model.counter,
        "log": model.log,
        "difference": model.difference,
        "timezone": model.timezone,
        "holidays": model.holidays,
    }


def time_named(series: "FileSeries", text: str) -> str:
    """A time from the command line, read as the file's times were and respelt without ambiguity."""
    from monitor.times.instants import to_datetime
    from monitor.times.parsing import has_zone, parse_time

    could_be_year = re.fullmatch(r"\d{1,4}(\.\d+)?", text) and series.time_format != "%Y.%m"
    if not series.is_calendar or could_be_year or text in series.labels:
        return text
    time_us = parse_time(text, date_order=series.date_order, time_format=series.time_format)
    if time_us is None:
        return text
    moment = to_datetime(time_us)
    is_epoch = text.replace(".", "").isdecimal()
    return str(moment if is_epoch or has_zone(text) else moment.replace(tzinfo=None))
