"""``breakline effect``: did the launch change it?"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from detectors.errors import InputError
from monitor.cli.each_series import Output, for_each_series, series_of
from monitor.cli.options import FileOptions, Plot, Report
from monitor.cli.progress import progress
from monitor.cli.samples import RegressionOptions, inputs_of, model_terms, time_named

if TYPE_CHECKING:
    from monitor.sources.files.series import FileSeries
    from offline.prediction.results import Effect


def command(
    file: FileOptions,
    model: RegressionOptions,
    output: Output,
    at: Annotated[str, typer.Option(metavar="TIME", help="The first time that is affected.")],
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="The first time that no longer counts.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="SHARE", help="The intervals' coverage.")] = 0.95,
    placebos: Annotated[int, typer.Option(metavar="N", help="Earlier dates to try.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the draws.")] = 0,
    report: Report = None,
    plot: Plot = None,
) -> None:
    """Estimate the effect of an event, against the calendar and any control series (--x)."""
    from monitor.reports.files import check_targets, save_figure
    from offline.prediction.effect import effect

    check_targets(report=report, plot=plot)
    terms = model_terms(model)
    if terms.pop("lags"):
        raise InputError("effect takes no --lags: it learns the noise's persistence itself")
    kept: dict[str, Effect] = {}

    def estimate(series: "FileSeries") -> None:
        times = {"at": time_named(series, at), "until": until and time_named(series, until)}
        own: dict[str, Any] = {"level": level, "placebos": placebos, "seed": seed, **times}
        kept[series.name] = effect(inputs_of(series, model), **terms, **own)
        output.show(series, kept[series.name])

    for_each_series(series_of(file, model), estimate, as_json=output.as_json)
    output.finish()
    if report or plot:
        from monitor.reports.results import write_effect_report
        from offline.plots.effect import plot_effects

        with progress("Drawing"):
            if report:
                write_effect_report(kept, report)
            if plot:
                save_figure(plot_effects([*kept.values()]), plot)
