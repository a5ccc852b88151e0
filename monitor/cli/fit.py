"""``breakline fit``: what kind of change was it?"""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.each_series import Output, for_each_series, series_of
from monitor.cli.options import FileOptions, Plot, Report
from monitor.cli.progress import progress
from monitor.cli.samples import RegressionOptions, inputs_of, model_terms, time_named

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.regimes.results import FittedModel

_MODELS = "rolling, recursive, backward, tvp, markov, vector or intervention."
_RESPONSES = "step, gradual, ramp, pulse, decay, decay-step or pulse-decay-step."
_MOST_PLOTTED = 8


def _of(panel: str, metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation, rich_help_panel=panel)


def _window(metavar: str, explanation: str) -> Any:
    return _of("rolling, recursive, backward", metavar, explanation)


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Each is passed to the model under its own name, and only if it was given."""

    level: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The coverage of intervals: 0.95.")
    ] = None
    window: Annotated[int | None, _window("N", "The rows in the shortest window.")] = None
    step: Annotated[int | None, _window("N", "The rows from one window to the next: 1.")] = None
    regimes: Annotated[int | None, _of("markov, vector", "N", "The number of regimes: 2.")] = None
    switching: Annotated[
        list[str] | None,
        _of("markov", "PARTS", "Of mean, slopes, variance, dynamics. The default is mean,slopes."),
    ] = None
    transition: Annotated[
        list[str] | None,
        _of("markov", "COL", "A column that drives the next row's transitions; repeatable."),
    ] = None
    link: Annotated[str | None, _of("markov", "NAME", "For --transition: logit or probit.")] = None
    draws: Annotated[
        int | None, _of("markov", "N", "Test for no switching, with so many bootstrap draws.")
    ] = None
    starts: Annotated[
        int | None, _of("markov, vector", "N", "The number of starting points: 10.")
    ] = None
    seed: Annotated[
        int | None, _of("markov, vector", "N", "The seed of the starting points: 0.")
    ] = None
    at: Annotated[
        str | None, _of("intervention", "TIME", "The first time that is affected, or auto.")
    ] = None
    response: Annotated[str | None, _of("intervention", "NAME", _RESPONSES)] = None
    transfer: Annotated[
        str | None, _of("intervention", "R,S,B", "The orders and delay of a transfer function.")
    ] = None
    order: Annotated[
        str | None, _of("intervention", "P,D,Q", "The ARIMA order of the noise: chosen by BIC.")
    ] = None
    covariance: Annotated[
        str | None, _of("intervention", "NAME", "For standard errors: information or opg.")
    ] = None


def command(
    file: FileOptions,
    regression: RegressionOptions,
    output: Output,
    model: Annotated[str, typer.Option(metavar="NAME", help=_MODELS)],
    options: FitOptions,
    plot: Plot = None,
    report: Report = None,
) -> None:
    """Fit a model of how a series changed: drifting, switching, or at a known event."""
    from monitor.reports.files import check_targets
    from offline.regimes.dispatch import fit

    check_targets(report=report, plot=plot)
    given = _options_for(model, options)
    drivers = given.pop("transition", [])
    kept: dict[str, FittedModel] = {}

    def fit_series(series: "FileSeries") -> None:
        transition = {name: series.regressors[name] for name in drivers} or None
        inputs, terms = inputs_of(series, regression), model_terms(regression)
        own: dict[str, Any] = given | {"at": options.at and time_named(series, options.at)}
        fitted = fit(inputs, model=model, **terms, **own, transition=transition)
        output.show(series, fitted)
        if report or (plot and len(kept) < _MOST_PLOTTED):
            kept[series.name] = fitted

    # The reader fetches the transition columns as it does regressors.
    extra = [name for name in drivers if name not in regression.regressors]
    columns = replace(regression, fixed=[*(regression.fixed or ()), *extra])
    for_each_series(series_of(file, columns), fit_series, as_json=output.as_json)
    output.finish()
    if report or plot:
        with progress("Drawing"):
            _write_files(kept, report, plot)


def _options_for(model: str, options: FitOptions) -> dict[str, Any]:
    """The options that were given; one that the model lacks is refused before the file is read."""
    from offline.regimes.dispatch import model_options

    known = model_options(model)
    given = {name: value for name, value in asdict(options).items() if value is not None}
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"--model {model} takes --{', --'.join(known)}, but not --{unknown[0]}")
    if "at" in known and "at" not in given:
        raise InputError(f"--model {model} needs --at: the first time that is affected, or auto")
    return given


def _write_files(fits: "dict[str, FittedModel]", report: Path | None, plot: Path | None) -> None:
    from monitor.reports.files import save_figure
    from monitor.reports.results import write_fit_report
    from offline.plots.regimes import plot_fits

    if report:
        write_fit_report(fits, report)
    if plot:
        save_figure(plot_fits([*fits.values()][:_MOST_PLOTTED]), plot)
