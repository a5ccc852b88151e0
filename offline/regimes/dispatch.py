"""``fit``: one entry to every regime model."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from offline.core.errors import given_options, options_of, require_choice
from offline.core.sample import prepare
from offline.regimes.results import FittedModel
from offline.seasonal.phases import Period

# The module of each ``fit_<name>``, imported on first use: the last three load statsmodels.
MODELS = {
    "rolling": "paths",
    "recursive": "paths",
    "backward": "paths",
    "tvp": "tvp.method",
    "markov": "markov.method",
    "intervention": "intervention.method",
}


def fit(
    y: Any,
    x: Any = None,
    *,
    model: str,
    time: Any = None,
    labels: Any = None,
    fixed: Any = None,
    lags: int | None = None,
    trend: bool | int = False,
    period: Period | None = None,
    counter: bool = False,
    **options: Any,
) -> FittedModel:
    """Fit a regime model to ``y``, an array or a pandas series.

    The regression is that of ``offline.prepare``, whose result may stand in for ``y``.
    ``options`` go to the model. One that the data cannot support raises ``FitFailed``.

    >>> rolling = fit([1, 3, 2, 7, 9, 8], model="rolling", window=3)
    >>> rolling.coefficients["intercept"].estimate.round(6)
    array([2., 4., 6., 8.])
    """
    given = given_options(f"model {model}", options, model_options(model))
    terms: dict[str, Any] = {"lags": lags, "trend": trend, "period": period, "counter": counter}
    return _fitter(model)(prepare(y, x, time=time, labels=labels, fixed=fixed, **terms), **given)


def model_options(model: str) -> dict[str, Any]:
    """The options that a model takes, with their defaults."""
    return options_of(_fitter(model))


def _fitter(model: str) -> Callable[..., FittedModel]:
    require_choice("model", model, MODELS)
    module = import_module(f"offline.regimes.{MODELS[model]}")
    fitter: Callable[..., FittedModel] = getattr(module, f"fit_{model}")
    return fitter
