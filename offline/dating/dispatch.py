"""``date``: one entry to every dating method."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from detectors.errors import InputError
from offline.core.alignment import merged_repeats
from offline.core.autocorrelation import unit_root_notes
from offline.core.errors import (
    TooLittleData,
    given_options,
    options_of,
    require_choice,
    require_flag,
)
from offline.core.panels import split_series
from offline.core.progress import followed_by, report, working
from offline.core.results import Dating
from offline.core.sample import Sample, prepare, require_intercept
from offline.core.wording import counted
from offline.dating.filters import Filter, direction_for, require_fitting
from offline.dating.many import Datings
from offline.seasonal.phases import Period

# Each is a module of this package, imported when it is first used.
METHODS = ("auto", "bai-perron", "sequential", "joint", "probabilistic", "bayesian", "copula")
COMMON = "common"
_WITHOUT_INTERCEPT = ("bai-perron", "sequential")
# With fewer rows than this for each coefficient, criteria and limit laws favour a break.
_ROWS_A_COEFFICIENT = 4


@working("Dating")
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
    data: Any = None,
    log: bool = False,
    difference: bool = False,
    timezone: Any = None,
    holidays: Any = None,
    min_percent: float | None = None,
    direction: str | Mapping[str, str] | None = None,
    since: Any = None,
    newest: int | None = None,
    repeats: str | None = None,
    series: Any = None,
    common: bool = False,
    **options: Any,
) -> Any:
    """Find and date the breaks in ``y``: an array, a pandas series, or a formula over ``data``.

    method, and the ``options`` of each
        ``auto``: chooses the model itself, and says why.
        ``bai-perron``: the least-squares optimum for each number of breaks. ``selection`` is
        ``bic``, ``lwz``, ``sequential`` or ``lr``; ``covariance`` is ``classical``, ``hc``,
        ``hac``, ``prewhitened`` or ``kernhac``; also ``significance``, ``pooled``, ``exact``.
        ``sequential``: one break at a time. ``significance``, ``covariance``, ``pooled``,
        ``repartition``, ``two_step``.
        ``joint``: coefficients and variance, each with dates of its own. ``variance_breaks``,
        ``selection`` (``penalised`` or ``sequential``), ``significance``, ``serial_correlation``,
        ``correction`` (``hybrid``, ``iid`` or ``normal``).
        ``probabilistic``: a probability for each date. ``change`` is ``variance``,
        ``coefficients`` or ``both``; also ``form``, ``likelihood``, ``bandwidth``,
        ``significance``, ``seed``.
        ``bayesian``: the posterior of one break. ``draws``, ``seed``.
        ``copula``: a change in the dependence of ``y`` and ``x``. ``family``, ``draws``,
        ``significance``, ``seed``.
    breaks, max_breaks
        Date exactly so many, or at most so many.
    trim, min_segment
        The shortest regime, as a share of the rows or in rows.
    level
        The coverage of intervals: 0.95.
    min_percent, direction, since
        Report only breaks that move the level at least so far, ``up`` or ``down``, from this time
        on. ``direction`` may map the names of series, or patterns, to one each.
    newest, repeats
        Judge only so many last rows, against the present regime and its usual outliers. Merge the
        rows of one time or commit into their ``median``, ``mean``, ``min`` or ``max``.
    series, common
        Many series are a frame with a column for each, a mapping, a panel with an index such as
        (country, date), or a long table whose column of names is ``series``. They give a
        ``Datings``, which maps each name to its result. ``common`` instead dates the breaks that
        they share, and takes ``significance``, ``draws`` and ``seed``.
    y, x, data, time, labels, fixed, lags, trend, period, counter, log, difference,
    timezone, holidays
        The series and its regression: see ``prepare``, whose result may stand in for ``y``.

    A ``Dating`` has ``breaks``, ``times``, ``regimes``, ``to_frame()``, ``to_dict()`` and
    ``plot()``. A series that is too short gets the verdict ``too-little-data``, or raises
    ``TooLittleData`` if ``breaks`` was demanded.

    >>> import breakline
    >>> table = {"year": range(1980, 2020), "sales": [10, 11] * 10 + [15, 16] * 10}
    >>> breakline.date("sales ~ 1", data=table, time="year", method="bai-perron")
    <BaiPerron bai-perron: breaks at 2000 (level)>
    """
    require_flag("common", common)
    require_choice("method", method, METHODS)
    if common and method != "auto":
        raise InputError(f"common has a method of its own, and cannot go with method {method}")
    method = COMMON if common else method
    options = given_options(f"method {method}", options, method_options(method))
    terms: dict[str, Any] = {"lags": lags, "trend": trend, "period": period, "counter": counter}
    terms |= {"log": log, "difference": difference}
    terms |= {"timezone": timezone, "holidays": holidays}
    given = {"y": y, "x": x, "time": time, "labels": labels, "fixed": fixed, "data": data}
    if newest is not None and method != "auto":
        raise InputError(f"newest goes with method auto, and not with {method}")
    every = split_series(given, series)

    def wanted(name: str) -> Filter:
        return Filter(min_percent, direction_for(name, direction), since, newest)

    def rows_of(own: dict[str, Any]) -> dict[str, Any]:
        return own if repeats is None else {"y": merged_repeats(prepare(**own).inputs, repeats)}

    name = y if isinstance(y, str) else str(getattr(y, "name", None) or "y")
    require_fitting(direction, every or [name])
    if common:
        if every is None:
            raise InputError("common needs several series: a frame with a column each, or a panel")
        if isinstance(direction, Mapping):
            raise InputError("common breaks are judged on the mean series: give one direction")
        samples = {name: prepare(**rows_of(each), **terms) for name, each in every.items()}
        return wanted("").apply(_estimator(method)(samples, **options))
    if every is None:
        return _date_one(rows_of(given), terms, method, options, wanted(name))
    datings, refused = {}, {}
    for done, (name, each) in enumerate(every.items(), start=1):
        try:
            with followed_by(lambda share: None):
                datings[name] = _date_one(rows_of(each), terms, method, options, wanted(name))
        except InputError as error:
            refused[name] = error
        report(done / len(every))
    if not datings:
        raise next(iter(refused.values()), InputError("there is no series to date"))
    return Datings(datings, {name: str(error) for name, error in refused.items()})


def _date_one(
    given: dict[str, Any],
    terms: dict[str, Any],
    method: str,
    options: dict[str, Any],
    wanted: Filter,
) -> Dating:
    sample = None
    try:
        sample = prepare(**given, **terms)
        if method not in _WITHOUT_INTERCEPT:
            require_intercept(sample, f"method {method}", " or ".join(_WITHOUT_INTERCEPT))
        estimate = partial(_estimator(method), **options)
        if wanted.newest:
            from offline.prediction.newest import judge_newest

            return wanted.apply(judge_newest(sample, wanted.newest, estimate))
        return wanted.apply(_warned_of_few_rows(_warned_of_a_walk(estimate(sample), sample)))
    except TooLittleData as shortage:
        if options.get("breaks"):
            raise
        # The model itself may be what did not fit; the result still needs the rows.
        sample = sample or prepare(**given)
        return Dating(method=method, sample=sample, rows_needed=shortage.rows_needed)


def _warned_of_a_walk(dating: Dating, declared: Sample) -> Dating:
    notes = unit_root_notes(declared) if dating.breaks and dating.method != "copula" else []
    return replace(dating, notes=(*dating.notes, *notes))


def _warned_of_few_rows(dating: Dating) -> Dating:
    coefficients = dating.sample.x.shape[1]
    fewest = min((regime.n for regime in dating.regimes), default=dating.n)
    if not dating.breaks or coefficients < 2 or fewest >= _ROWS_A_COEFFICIENT * coefficients:
        return dating
    if dating.method == "auto" and not dating.sample.inputs.x_names:
        return dating
    note = (
        f"A regime has only {counted(fewest, 'row')} for {coefficients} coefficients. So few rows "
        "fit well by chance, and stable series then show breaks too: hold some terms fixed, or "
        "set a longer min_segment."
    )
    return replace(dating, notes=(*dating.notes, note))


def method_options(method: str) -> dict[str, Any]:
    """The options that a method takes, with their defaults."""
    return options_of(_estimator(method))


def _estimator(method: str) -> Callable[..., Dating]:
    if method != COMMON:
        require_choice("method", method, METHODS)
    name = f"offline.dating.{method.replace('-', '_')}"
    estimate: Callable[..., Dating] = import_module(name).estimate
    return estimate
