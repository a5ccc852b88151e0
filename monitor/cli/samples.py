"""From a file's series and the MODEL flags to what ``offline`` takes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from monitor.cli.options import ModelOptions

if TYPE_CHECKING:
    from monitor.files.series import FileSeries
    from offline.inputs import Inputs


def inputs_of(series: "FileSeries", model: ModelOptions) -> "Inputs":
    """The series with its regressors and times: it stands in for ``y`` anywhere in ``offline``."""
    from offline.inputs import gather

    changing = {name: series.regressors[name] for name in model.x or ()}
    fixed = {name: series.regressors[name] for name in model.fixed or ()}
    inputs = gather(series.values, changing, fixed, series.seconds, series.labels)
    return replace(inputs, name=series.name, clock=series.is_calendar)


def model_terms(model: ModelOptions) -> dict[str, Any]:
    """The keyword arguments for what the flags add to the regression."""
    return {
        "lags": model.lags,
        "trend": model.trend,
        "period": model.period,
        "counter": model.counter,
    }
