"""``breakline date``: find and date the breaks in a file."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.each_series import Output, for_each_series, series_of
from monitor.cli.options import Plot, Report
from monitor.cli.progress import progress
from monitor.cli.samples import RegressionOptions, inputs_of, model_terms, time_named
from monitor.cli.source import SeriesSourceOptions

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.core.results import Dating


log = logging.getLogger(__name__)

BREAK_FOUND = 3
_MOST_IN_FULL = 8


def _search(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation, rich_help_panel="Search")


def _own(metavar: str | None, explanation: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=explanation, rich_help_panel="By method")


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """Each is passed to the method under its own name, and only if it was given."""

    breaks: Annotated[int | None, _search("N", "Date exactly this many breaks.")] = None
    max_breaks: Annotated[int | None, _search("N", "The most breaks to consider.")] = None
    trim: Annotated[
        float | None, _search("SHARE", "The shortest regime, as a share of the rows.")
    ] = None
    min_segment: Annotated[int | None, _search("N", "The shortest regime, in rows.")] = None
    level: Annotated[float | None, _search("SHARE", "The coverage of intervals: 0.95.")] = None
    selection: Annotated[
        str | None,
        _own("NAME", "bai-perron: bic, lwz, sequential or lr. joint: penalised or sequential."),
    ] = None
    significance: Annotated[
        float | None, _own("SHARE", "bai-perron, sequential, --common: the tests' level, 0.05.")
    ] = None
    covariance: Annotated[
        str | None,
        _own("NAME", "bai-perron, sequential: classical, hc, hac, prewhitened or kernhac."),
    ] = None
    pooled: Annotated[
        bool | None,
        _own(None, "bai-perron, sequential: one error distribution for all regimes.", "--pooled"),
    ] = None
    exact: Annotated[
        bool | None, _own(None, "bai-perron: search exactly, however long the file.", "--exact")
    ] = None
    repartition: Annotated[
        bool | None, _own(None, "sequential: date each break again between its neighbours.")
    ] = None
    two_step: Annotated[
        bool | None,
        _own(None, "sequential: take the variance from a fit with more breaks.", "--two-step"),
    ] = None
    variance_breaks: Annotated[
        int | None, _own("N", "joint: date exactly this many breaks in variance.")
    ] = None
    serial_correlation: Annotated[
        bool | None, _own(None, "joint: allow autocorrelated errors.", "--serial-correlation")
    ] = None
    correction: Annotated[
        str | None, _own("NAME", "joint: hybrid, iid or normal, for the errors' kurtosis.")
    ] = None
    change: Annotated[
        str | None, _own("NAME", "probabilistic: variance, coefficients or both.")
    ] = None
    form: Annotated[
        str | None,
        _own(
            "NAME",
            "probabilistic: profile, one-shot, sequential, iterated, sup-wald, squares, absolute.",
        ),
    ] = None
    likelihood: Annotated[str | None, _own("NAME", "probabilistic: gaussian or kernel.")] = None
    bandwidth: Annotated[
        str | None, _own("NAME", "probabilistic: rule, calibrated or bootstrap.")
    ] = None
    family: Annotated[
        str | None, _own("NAME", "copula: gaussian, clayton, gumbel, frank or auto.")
    ] = None
    draws: Annotated[int | None, _own("N", "bayesian, copula, --common: the number of draws.")] = (
        None
    )
    seed: Annotated[int | None, _own("N", "For the methods that draw random numbers.")] = None


def _many(flag: str, explanation: str) -> Any:
    return typer.Option(flag, help=explanation, rich_help_panel="Many series")


def _check(metavar: str | None, explanation: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=explanation, rich_help_panel="Checks")


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    """Which breaks count, and whether they fail a build."""

    min_percent: Annotated[float | None, _check("N", "Only breaks of at least N percent.")] = None
    direction: Annotated[
        list[str] | None,
        _check("[NAME=]up|down|worse", "Only breaks in this direction; repeatable, by series."),
    ] = None
    newest: Annotated[
        int | None, _check("N", "Judge only the last N rows, against the present regime.")
    ] = None
    repeats: Annotated[
        str | None, _check("NAME", "Merge the rows of one commit: median, mean, min or max.")
    ] = None
    fail_on_break: Annotated[
        bool, _check(None, f"Exit with {BREAK_FOUND} if a break is reported.", "--fail-on-break")
    ] = False


@dataclass(frozen=True, kw_only=True)
class DateSourceOptions(SeriesSourceOptions):
    """``--since`` has a meaning for a file too."""

    since: Annotated[
        str | None,
        _check("TIME", "Only breaks from this time or commit on. Prometheus: how far back, 30d."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ManyOptions:
    """What to do with a file of several series."""

    common: Annotated[bool, _many("--common", "Date the breaks that the series share.")] = False
    each: Annotated[
        bool, _many("--each", f"Print every result in full, even of over {_MOST_IN_FULL} series.")
    ] = False


def command(
    file: DateSourceOptions,
    model: RegressionOptions,
    options: MethodOptions,
    checks: CheckOptions,
    many: ManyOptions,
    output: Output,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, bai-perron, sequential, joint, probabilistic, bayesian or copula.",
        ),
    ] = "auto",
    forecast: Annotated[
        int | None, typer.Option(metavar="N", help="Forecast so many rows from the last regime.")
    ] = None,
    report: Report = None,
    plot: Plot = None,
) -> None:
    """Find and date the breaks in a file."""
    from monitor.reports.files import check_targets
    from offline.dating.dispatch import COMMON, date
    from offline.dating.many import Datings

    check_targets(report=report, plot=plot)
    if forecast is not None and (model.regressors or checks.newest or many.common):
        raise InputError("--forecast cannot go with --newest, --common, --x or --fixed")
    given = _options_for(COMMON if many.common else method, options) | model_terms(model)
    given |= {"method": method, "min_percent": checks.min_percent, "newest": checks.newest}
    since, file = (file.since, replace(file, since=None)) if file.path else (None, file)
    every = series_of(file, model)
    if method == "copula" and not model.x and not many.common:
        first, second = _pair(every)
        model = replace(model, x=[second.name])
        regressors = {**first.regressors, second.name: second.values}
        every = [replace(first, regressors=regressors, is_one_of_several=False)]
    directions = _directions(checks.direction or [], every)
    if many.common and len({*directions.values()}) > 1:
        raise InputError("--common judges the mean series: give one --direction")
    most = _MOST_IN_FULL if output.format == "text" else 1
    is_summed_up = len(every) > most and not (many.each or output.as_json or forecast)
    kept: dict[str, Dating] = {}
    verdicts: set[str] = set()

    def date_series(series: "FileSeries") -> None:
        dating = date(
            {each.name: inputs_of(each, model) for each in every}
            if many.common
            else inputs_of(series, model),
            common=many.common,
            direction=directions[series.name],
            since=since and time_named(series, since),
            repeats=checks.repeats or ("median" if series.worse else None),
            **given,
        )
        verdicts.add(dating.verdict)
        if many.common or not is_summed_up:
            ahead = (
                None if forecast is None else dating.forecast(forecast, level=options.level or 0.95)
            )
            output.show(None if many.common else series, dating, ahead)
        if report or plot or is_summed_up:
            kept[series.name] = dating

    refused = for_each_series(
        every[:1] if many.common else every, date_series, as_json=output.as_json
    )
    if is_summed_up and not many.common:
        output.show(None, Datings(kept, refused))
        log.info("--each prints every series in full")
    output.finish()
    _write_files(kept, report, plot)
    if checks.fail_on_break and "breaks" in verdicts:
        raise typer.Exit(BREAK_FOUND)


def _directions(flags: list[str], every: "list[FileSeries]") -> dict[str, str | None]:
    """By series. A flag with a name counts before one without."""
    from offline.core.errors import require_choice
    from offline.dating.filters import direction_for, require_fitting

    parts = [flag.rpartition("=") for flag in flags]
    named = {name: way for name, _, way in parts if name}
    require_fitting(named, [each.name for each in every])
    usual = next((way for name, _, way in reversed(parts) if not name), None)
    for part in parts:
        require_choice("direction", part[2], ("up", "down", "both", "worse"))
    directions = {}
    for series in every:
        way = direction_for(series.name, named) or usual
        if way == "worse" and not series.worse:
            raise InputError("--direction worse needs a benchmark tool's own file: give up or down")
        directions[series.name] = series.worse if way == "worse" else way
    return directions


def _pair(every: "list[FileSeries]") -> "tuple[FileSeries, FileSeries]":
    """The two series whose dependence a copula describes."""
    if len(every) != 2:
        raise InputError(f"--method copula needs 2 series, not {len(every)}: give --y A --y B")
    first, second = every
    if first.labels != second.labels:
        raise InputError(f"--method copula needs {first.name} and {second.name} at the same times")
    return first, second


def _options_for(method: str, options: MethodOptions) -> dict[str, Any]:
    """The options that were given; one that the method lacks is refused before the file is read."""
    from offline.dating.dispatch import method_options

    flags = asdict(options)
    given = {name: value for name, value in flags.items() if value is not None}
    known = method_options(method)
    for name in given:
        if name not in known:
            takes = ", ".join(_flag(each) for each in known if each in flags)
            owner = "--common" if method == "common" else f"--method {method}"
            raise InputError(f"{owner} does not take {_flag(name)}: it takes {takes}")
    return given


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _write_files(datings: "dict[str, Dating]", report: Path | None, plot: Path | None) -> None:
    if report or plot:
        from monitor.reports.dating import write_plot, write_report

        with progress("Drawing"):
            if report:
                write_report(datings, report)
            if plot:
                write_plot(datings, plot)
