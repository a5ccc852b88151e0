"""``date``: one entry to every dating method."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from offline.core.errors import TooLittleData, given_options, options_of, require_choice
from offline.core.results import Dating
from offline.core.sample import prepare
from offline.seasonal.phases import Period

# Each is a module of this package, imported when it is first used.
METHODS = ("auto", "bai-perron", "sequential", "joint", "probabilistic", "bayesian", "copula")


def date(
    y: Any,
    x: Any = None,
    *,
    method: str = "auto",
    time: Any = None,
    labels: Any = None,
    fixed: Any = None,
    lags: int | None = None,
    trend: bool | int = False,
    period: Period | None = None,
    counter: bool = False,
    **options: Any,
) -> Dating:
    """Find and date the breaks in ``y``, an array or a pandas series.

    The model is that of ``offline.prepare``, whose result may stand in for ``y``. ``options`` go
    to the method: ``breaks``, ``max_breaks``, ``trim`` and its own. A series that is too short
    gets the verdict ``too-little-data``, or raises ``TooLittleData`` if ``breaks`` was demanded.

    >>> date([0, 1] * 10 + [5, 6] * 10, method="bai-perron").indices
    (20,)
    """
    estimate = _estimator(method)
    options = given_options(f"method {method}", options, method_options(method))
    terms: dict[str, Any] = {"lags": lags, "trend": trend, "period": period, "counter": counter}
    sample = None
    try:
        sample = prepare(y, x, time=time, labels=labels, fixed=fixed, **terms)
        return estimate(sample, **options)
    except TooLittleData as shortage:
        if options.get("breaks"):
            raise
        # The model itself may be what did not fit; the result still needs the rows.
        sample = sample or prepare(y, x, time=time, labels=labels, fixed=fixed)
        return Dating(method=method, sample=sample, rows_needed=shortage.rows_needed)


def method_options(method: str) -> dict[str, Any]:
    """The options that a method takes, with their defaults."""
    return options_of(_estimator(method))


def _estimator(method: str) -> Callable[..., Dating]:
    require_choice("method", method, METHODS)
    name = f"offline.dating.{method.replace('-', '_')}"
    estimate: Callable[..., Dating] = import_module(name).estimate
    return estimate
