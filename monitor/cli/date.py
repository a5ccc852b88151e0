"""``breakline date``: find and date the breaks in a file."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.each_series import for_each_series, series_of, show
from monitor.cli.options import Json, ModelOptions, Plot, Report
from monitor.cli.progress import progress
from monitor.cli.samples import inputs_of, model_terms, time_named
from monitor.cli.source import SeriesSourceOptions

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.core.results import Dating


BREAK_FOUND = 3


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
        float | None, _own("SHARE", "bai-perron, sequential: the level of the tests, 0.05.")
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
    draws: Annotated[int | None, _own("N", "bayesian, copula: the number of draws.")] = None
    seed: Annotated[int | None, _own("N", "For the methods that draw random numbers.")] = None


def _check(metavar: str | None, explanation: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=explanation, rich_help_panel="Checks")


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    """Which breaks count, and whether they fail a build."""

    min_percent: Annotated[float | None, _check("N", "Only breaks of at least N percent.")] = None
    direction: Annotated[str | None, _check("up|down", "Only breaks in this direction.")] = None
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


def command(
    file: DateSourceOptions,
    model: ModelOptions,
    options: MethodOptions,
    checks: CheckOptions,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto, bai-perron, sequential, joint, probabilistic, bayesian or copula.",
        ),
    ] = "auto",
    as_json: Json = False,
    report: Report = None,
    plot: Plot = None,
) -> None:
    """Find and date the breaks in a file."""
    from monitor.reports.files import check_targets
    from offline.dating.dispatch import date

    check_targets(report=report, plot=plot)
    given = _options_for(method, options)
    kept: dict[str, Dating] = {}
    verdicts: set[str] = set()
    since, file = (file.since, replace(file, since=None)) if file.path else (None, file)

    def date_series(series: "FileSeries") -> None:
        dating = date(
            inputs_of(series, model),
            method=method,
            min_percent=checks.min_percent,
            direction=checks.direction,
            since=since and time_named(series, since),
            **model_terms(model),
            **given,
        )
        verdicts.add(dating.verdict)
        show(series, dating, as_json=as_json)
        if report or plot:
            kept[series.name] = dating

    if method == "copula" and not model.x:
        first, second = _pair(series_of(file, model))
        model = replace(model, x=[second.name])
        regressors = {**first.regressors, second.name: second.values}
        with progress("Computing"):
            date_series(replace(first, regressors=regressors, is_one_of_several=False))
    else:
        for_each_series(file, model, date_series, as_json=as_json)
    _write_files(kept, report, plot)
    if checks.fail_on_break and "breaks" in verdicts:
        raise typer.Exit(BREAK_FOUND)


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
            raise InputError(f"--method {method} does not take {_flag(name)}: it takes {takes}")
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
