"""``breakline test``: is the model of a file stable?"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from detectors.errors import InputError
from monitor.cli.each_series import Output, for_each_series, series_of
from monitor.cli.options import Plot, Report
from monitor.cli.progress import progress
from monitor.cli.samples import RegressionOptions, inputs_of, model_terms, time_named
from monitor.cli.source import SeriesSourceOptions

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.stability.results import Battery

_MOST_PLOTTED = 4
_NAMES = (
    "rec-cusum, ols-cusum, mosum, cusumsq, cusumsq-robust, nyblom, nyblom-hc, hansen, chow, "
    "chow-hc, chow-hac, chow-variance, chow-forecast, zivot-andrews; sup-f, ave-f, exp-f, each "
    "also with -hc, -hac, -bootstrap or -wild. Repeatable."
)


def command(
    file: SeriesSourceOptions,
    model: RegressionOptions,
    output: Output,
    tests: Annotated[list[str] | None, typer.Option("--test", metavar="NAME", help=_NAMES)] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="For chow: where a new regime starts; repeatable."),
    ] = None,
    trim: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The rows at each end that F tests skip: 0.15."),
    ] = None,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="TIME TIME", help="Where F tests search, instead of --trim."),
    ] = None,
    window: Annotated[float, typer.Option(metavar="SHARE", help="MOSUM's window.")] = 0.15,
    draws: Annotated[int, typer.Option(metavar="N", help="Bootstrap draws.")] = 999,
    seed: Annotated[int, typer.Option(metavar="N", help="The bootstraps' seed.")] = 0,
    report: Report = None,
    plot: Plot = None,
) -> None:
    """Test whether a model is stable over a file: the usual battery, or the tests named."""
    from monitor.reports.files import check_targets
    from offline.stability.battery import test

    check_targets(report=report, plot=plot)
    if not at and (dated := [name for name in tests or () if name.startswith("chow")]):
        raise InputError(f"--test {dated[0]} needs --at: the first time of the new regime")
    terms = model_terms(model)
    kept: dict[str, Battery] = {}

    def test_series(series: "FileSeries") -> None:
        battery = test(
            inputs_of(series, model),
            **terms,
            tests=tests,
            at=[time_named(series, each) for each in at] if at else None,
            trim=trim,
            between=between and (time_named(series, between[0]), time_named(series, between[1])),
            window=window,
            draws=draws,
            seed=seed,
        )
        output.show(series, battery)
        if report or (plot and len(kept) < _MOST_PLOTTED):
            kept[series.name] = battery

    for_each_series(series_of(file, model), test_series, as_json=output.as_json)
    output.finish()
    if report or plot:
        with progress("Drawing"):
            _write_files(kept, report, plot)


def _write_files(batteries: "dict[str, Battery]", report: Path | None, plot: Path | None) -> None:
    from monitor.reports.files import save_figure
    from monitor.reports.results import write_test_report
    from offline.plots.stability import plot_batteries

    if report:
        write_test_report(batteries, report)
    if plot:
        save_figure(plot_batteries([*batteries.values()][:_MOST_PLOTTED]), plot)
