"""``date``: one entry to every dating method."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from detectors.errors import InputError
from offline.errors import TooLittleData, require_choice
from offline.inputs import gather
from offline.results import Dating
from offline.sample import Model, Sample, build
from offline.season import Period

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
    options = {name: value for name, value in options.items() if value is not None}
    _require_known(options, estimate, method)
    model = Model(lags or 0, trend, period, counter)
    sample: Sample | None = None
    if isinstance(y, Sample):
        if model != Model() or any(given is not None for given in (x, time, labels, fixed)):
            raise InputError("a prepared sample already has its model: give it to prepare instead")
        sample = y
    inputs = sample.inputs if sample else gather(y, x, fixed, time, labels)
    try:
        sample = sample or build(inputs, model)
        return estimate(sample, **options)
    except TooLittleData as shortage:
        if options.get("breaks"):
            raise
        sample = sample or build(inputs, Model())
        return Dating(method=method, sample=sample, rows_needed=shortage.rows_needed)


def method_options(method: str) -> tuple[str, ...]:
    """The names of the options that a method takes."""
    return _option_names(_estimator(method))


def _estimator(method: str) -> Callable[..., Dating]:
    require_choice("method", method, METHODS)
    name = f"offline.dating.{method.replace('-', '_')}"
    if method == "auto" and not (find_spec(name) and hasattr(import_module(name), "estimate")):
        name = "offline.dating.bai_perron"
    estimate: Callable[..., Dating] = import_module(name).estimate
    return estimate


def _option_names(estimate: Callable[..., Dating]) -> tuple[str, ...]:
    parameters = inspect.signature(estimate).parameters.values()
    return tuple(each.name for each in parameters if each.kind is each.KEYWORD_ONLY)


def _require_known(
    options: Mapping[str, Any], estimate: Callable[..., Dating], method: str
) -> None:
    known = _option_names(estimate)
    for name in options:
        if name not in known:
            raise InputError(f"method {method} has no option {name}: it takes {', '.join(known)}")
