"""``test``: one entry to every stability test."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from detectors.errors import InputError
from offline.core.autocorrelation import unit_root_notes
from offline.core.errors import MOST_DRAWS, as_list, require_choice, require_count, require_share
from offline.core.progress import working
from offline.core.sample import Sample, prepare
from offline.dating.trimming import plan_search
from offline.seasonal.phases import Period
from offline.stability import chow, fluctuation, scores
from offline.stability.f_tests import FORMS, FUNCTIONALS, f_tests
from offline.stability.locating import locate
from offline.stability.problem import Problem
from offline.stability.results import Battery, StabilityTest
from offline.stability.robust_cusumsq import corrected_cusum_of_squares
from offline.stability.unit_root import zivot_andrews

_SINGLE: dict[str, Callable[[Problem], StabilityTest]] = {
    "rec-cusum": fluctuation.recursive_cusum,
    "ols-cusum": fluctuation.ols_cusum,
    "mosum": fluctuation.mosum,
    "cusumsq": fluctuation.cusum_of_squares,
    "cusumsq-robust": corrected_cusum_of_squares,
    "nyblom": scores.nyblom,
    "nyblom-hc": scores.nyblom_hc,
    "hansen": scores.hansen,
    "chow": chow.chow,
    "chow-forecast": chow.chow_forecast,
    "chow-hc": chow.chow_hc,
    "chow-hac": chow.chow_hac,
    "chow-variance": chow.chow_variance,
    "zivot-andrews": zivot_andrews,
}
_FORM_OF = {f"{functional}-f{form}": form for form in FORMS for functional in FUNCTIONALS}

TESTS = (*_SINGLE, *_FORM_OF)
USUAL = (
    *("rec-cusum", "ols-cusum", "mosum", "cusumsq", "nyblom", "hansen"),
    *("sup-f", "ave-f", "exp-f", "sup-f-hac"),
)
_KNOWN_DATE = ("chow", "chow-forecast")
_BLIND_TO_TREND = ("ols-cusum", "mosum", "nyblom", "nyblom-hc", "hansen")


@working("Testing")
def test(
    y: Any,
    x: Any = None,
    *,
    tests: str | Sequence[str] | None = None,
    time: Any = None,
    labels: Any = None,
    fixed: Any = None,
    lags: int | None = None,
    trend: bool | int = False,
    period: Period | None = None,
    counter: bool = False,
    at: Any = None,
    trim: float | None = None,
    between: tuple[Any, Any] | None = None,
    window: float = 0.15,
    draws: int = 999,
    seed: int = 0,
    data: Any = None,
    log: bool = False,
    difference: bool = False,
    timezone: Any = None,
    holidays: Any = None,
) -> Battery:
    """Test whether a regression is stable: with the named tests, or the usual ones.

    tests
        ``rec-cusum``, ``ols-cusum``, ``mosum``: sums of residuals, for a shift or a drift.
        ``cusumsq``, ``cusumsq-robust``: for a change in variance.
        ``nyblom``, ``nyblom-hc``, ``hansen``: for coefficients that wander.
        ``sup-f``, ``ave-f``, ``exp-f``: for one break at an unknown date. Each takes the endings
        ``-hc`` (any variance), ``-hac`` (autocorrelated errors), ``-bootstrap`` and ``-wild``.
        ``chow``, ``chow-forecast``: for a break at a known date. ``chow-hc`` allows any variance,
        ``chow-hac`` autocorrelated errors, and ``chow-variance`` tests the variance itself.
        ``zivot-andrews``: of a unit root, against a stable series with one break.
    at
        For Chow's tests, the time of the first row of the suspected new regime, or a list of them.
    trim, between
        The F tests search all but this share of the rows at each end, or between two times.
    window
        MOSUM's share of the rows.
    draws, seed
        For the bootstraps.
    y, x, data, time, labels, fixed, lags, trend, period, counter, log, difference,
    timezone, holidays
        The series and its regression: see ``prepare``, whose result may stand in for ``y``.

    The result is indexed by a test's name, and has ``to_frame()``, ``to_dict()`` and ``plot()``.

    >>> import breakline
    >>> battery = breakline.test([0, 1] * 10 + [5, 6] * 10, tests=["sup-f", "ols-cusum"])
    >>> battery["sup-f"].position, battery["sup-f"].rejects()
    (20, True)
    """
    named = _named(tests)
    names = named or [*USUAL, *(() if at is None else _KNOWN_DATE)]
    require_share("window", window)
    require_count("draws", draws, 1, MOST_DRAWS)
    require_count("seed", seed)
    terms: dict[str, Any] = {"lags": lags, "trend": trend, "period": period, "counter": counter}
    terms |= {"data": data, "log": log, "difference": difference}
    terms |= {"timezone": timezone, "holidays": holidays}
    sample = prepare(y, x, time=time, labels=labels, fixed=fixed, **terms)
    first, last = _search_range(sample, trim, between)
    is_several = isinstance(at, list | tuple) or getattr(at, "ndim", 0) == 1
    times = list(at) if is_several else [] if at is None else [at]
    known = tuple(sorted({locate(sample, each) for each in times}))
    problem = Problem(sample, first, last, known, window, draws, seed)
    if not named and known and sample.n - known[-1] < sample.x.shape[1]:
        # Too few later rows to fit: this is the case that the forecast test exists for.
        names.remove("chow")
    found = {name: _SINGLE[name](problem) for name in names if name in _SINGLE}
    for form in {_FORM_OF[name] for name in names if name in _FORM_OF}:
        found |= {result.name: result for result in f_tests(problem, form)}
    if not problem.residuals.any():
        found = {
            name: StabilityTest(name, math.nan, math.nan, t.looks_for) for name, t in found.items()
        }
    return Battery(sample, tuple(found[name] for name in names), tuple(_notes(problem, names)))


# Whoever imports this name into a test module does not mean pytest to run it.
test.__test__ = False  # type: ignore[attr-defined]


def _named(tests: str | Sequence[str] | None) -> list[str]:
    names = [] if tests is None else as_list("tests", tests)
    for name in names:
        require_choice("test", name, TESTS)
    return list(dict.fromkeys(names))


def _search_range(
    sample: Sample, trim: float | None, between: tuple[Any, Any] | None
) -> tuple[int, int]:
    shortest = plan_search(sample, trim=trim).min_segment
    if between is None:
        return shortest, sample.n - shortest
    if trim is not None:
        raise InputError("give trim or between, not both")
    if len(times := as_list("between", between)) != 2:
        raise InputError(f"between needs two times, not {len(times)}")
    first, last = (locate(sample, time) for time in times)
    least = sample.x.shape[1] + 1
    if not least <= first <= last <= sample.n - least:
        raise InputError(
            f"between needs two times in order, from {sample.label(least)} to "
            f"{sample.label(sample.n - least)}, to leave {least} rows on each side"
        )
    return first, last


def _notes(problem: Problem, names: list[str]) -> Iterable[str]:
    if not problem.residuals.any():
        yield "The model fits exactly, so there is nothing to test."
    if problem.dates and not any(name.startswith("chow") for name in names):
        yield "The given date was not used: only chow and its other forms take one."
    if "zivot-andrews" in names:
        yield "Unlike the others, zivot-andrews supposes a unit root: to reject is to deny one."
    else:
        yield from unit_root_notes(problem.sample)
    if not problem.sample.inputs.intercept and (sums := set(names) & {"ols-cusum", "mosum"}):
        yield f"The p-values of {' and '.join(sorted(sums))} hold only with an intercept."
    affected = [name for name in names if name in _BLIND_TO_TREND]
    if affected and problem.sample.model.trend:
        yield f"With a trend, the p-values of {', '.join(affected)} are too large."
