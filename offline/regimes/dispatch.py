"""``fit``: one entry to every regime model."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from offline.core.errors import given_options, options_of, require_choice
from offline.core.progress import working
from offline.core.sample import prepare, require_intercept
from offline.regimes.results import FittedModel
from offline.seasonal.phases import Period

# The module of each ``fit_<name>``, imported on first use: the last four load statsmodels.
MODELS = {
    "rolling": "paths",
    "recursive": "paths",
    "backward": "paths",
    "tvp": "tvp.method",
    "markov": "markov.method",
    "vector": "markov.vector",
    "intervention": "intervention.method",
}


@working("Fitting")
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
    data: Any = None,
    log: bool = False,
    difference: bool = False,
    timezone: Any = None,
    holidays: Any = None,
    **options: Any,
) -> FittedModel:
    """Fit a model of how a series changed.

    model, and the ``options`` of each
        ``rolling``, ``recursive``, ``backward``: least squares on moving, growing and shrinking
        windows. ``window`` is the shortest, in rows; ``step`` keeps every so many.
        ``tvp``: coefficients that follow random walks.
        ``markov``: regimes that come and go. ``regimes`` is their number; ``switching`` lists
        ``mean``, ``slopes``, ``variance`` or ``dynamics``; ``transition`` has columns that drive
        the moves, by the ``link`` ``logit`` or ``probit``; ``starts`` and ``seed`` govern the
        search; ``draws`` adds a bootstrap test of no switching.
        ``vector``: the same for ``y`` and the columns of ``x`` together, whose means and covariance
        switch. ``regimes``, ``starts``, ``seed``.
        ``intervention``: the effect of an event. ``at`` is its first time, or ``"auto"``;
        ``response`` is ``step``, ``gradual``, ``ramp``, ``pulse``, ``decay``, ``decay-step`` or
        ``pulse-decay-step``; ``order`` is the noise's (p, d, q); ``covariance`` is
        ``information`` or ``opg``; ``transfer`` is the (r, s, b) of a general response.
        All take ``level``, the coverage of intervals.
    y, x, data, time, labels, fixed, lags, trend, period, counter, log, difference,
    timezone, holidays
        The series and its regression: see ``prepare``, whose result may stand in for ``y``.

    The result has ``to_frame()``, ``to_dict()`` and ``plot()``. A model that the data cannot
    support raises ``FitFailed``.

    >>> import breakline
    >>> rolling = breakline.fit([1, 3, 2, 7, 9, 8], model="rolling", window=3)
    >>> rolling.coefficients["intercept"].estimate.round(6)
    array([2., 4., 6., 8.])
    """
    given = given_options(f"model {model}", options, model_options(model))
    terms: dict[str, Any] = {"lags": lags, "trend": trend, "period": period, "counter": counter}
    terms |= {"data": data, "log": log, "difference": difference}
    terms |= {"timezone": timezone, "holidays": holidays}
    sample = prepare(y, x, time=time, labels=labels, fixed=fixed, **terms)
    if MODELS[model] != "paths":
        require_intercept(sample, f"model {model}", "rolling, recursive or backward")
    return _fitter(model)(sample, **given)


def model_options(model: str) -> dict[str, Any]:
    """The options that a model takes, with their defaults."""
    return options_of(_fitter(model))


def _fitter(model: str) -> Callable[..., FittedModel]:
    require_choice("model", model, MODELS)
    module = import_module(f"offline.regimes.{MODELS[model]}")
    fitter: Callable[..., FittedModel] = getattr(module, f"fit_{model}")
    return fitter
