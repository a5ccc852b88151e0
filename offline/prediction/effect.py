"""``effect``: what an event did, against a forecast from the rows before it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import TooLittleData, require_count, require_share
from offline.core.progress import working
from offline.core.sample import Sample, prepare, require_intercept
from offline.core.wording import short_time
from offline.prediction.posterior import SPARE_ROWS, Draws, draw_ahead
from offline.prediction.results import Effect, Placebo
from offline.regimes.estimates import Estimate, Path
from offline.seasonal.calendar import weekdays
from offline.seasonal.cycles import Cycle
from offline.seasonal.periods import declared_cycle, find_cycles
from offline.seasonal.phases import Period
from offline.seasonal.shapes import effect_columns
from offline.stability.locating import first_row_from, locate

# A cycle with more phases than a month has days is fitted by its first harmonics.
_MOST_PHASES, _HARMONICS = 31, 8
_MOST_PLACEBOS = 200
# Placebos overlap, so one unusual stretch can set off two of them.
_SUSPECT_SHARE = 0.3


@working("Estimating")
def effect(
    y: Any,
    x: Any = None,
    *,
    at: Any,
    until: Any = None,
    time: Any = None,
    labels: Any = None,
    trend: bool | int = False,
    period: Period | None = None,
    counter: bool = False,
    data: Any = None,
    log: bool = False,
    difference: bool = False,
    timezone: Any = None,
    holidays: Any = None,
    level: float = 0.95,
    placebos: int = 10,
    seed: int = 0,
) -> Effect:
    """Estimate what an event did to ``y``, against what its past and any controls foretold.

    x
        Control series: they move with ``y``, but the event did not touch them.
    at, until
        The first time that the event affects, and the first that no longer counts.
    period, trend
        Cycles are found unless one is declared, and a trend counts as far as the past shows one.
    log
        Fit the logarithm, which suits a series that grows. Effects are still in its own units.
    level, placebos, seed
        The coverage of intervals, the number of earlier dates to try, and the seed of the draws.
    y, data, time, labels, counter, difference, timezone, holidays
        See ``prepare``.

    The result has ``effect`` (for the mean row), ``total``, ``percent`` and ``percent_interval``.

    >>> import breakline
    >>> sales = [9, 11, 10, 12, 8, 10, 11, 9, 10, 10, 12, 8, 9, 11, 10, 10, 15, 14, 16, 15]
    >>> round(breakline.effect(sales, at=16).percent, -1)
    50.0
    """
    require_share("level", level)
    require_count("placebos", placebos, most=_MOST_PLACEBOS)
    require_count("seed", seed)
    terms: dict[str, Any] = {"trend": trend, "counter": counter, "data": data, "log": log}
    terms |= {"difference": difference, "timezone": timezone, "holidays": holidays}
    declared = prepare(y, x, time=time, labels=labels, period=period, **terms)
    sample = declared.remodel(period=None, lags=0)
    require_intercept(sample, "effect", "date")
    if sample.model.log and (sample.inputs.y <= 0).any():
        raise InputError("log would drop the rows at or below zero, and bias the effect: omit it")
    if sample.n < 2:
        raise TooLittleData(sample.n, SPARE_ROWS + 2, "an effect")
    start, stop = locate(sample, at), sample.n if until is None else first_row_from(sample, until)
    if stop <= start:
        raise InputError(f"until must come after at, which is {sample.label(start)}")
    if declared.model.period is None:
        cycles = [each for each in find_cycles(sample, np.arange(start)) if each.is_in_mean]
    else:
        cycles = [declared_cycle(sample, declared.model.period)]
    design = np.hstack([sample.design, *map(_calendar_columns, cycles)])
    try:
        found = _Comparison(sample, design, start, stop, level, seed)
    except TooLittleData as shortage:
        raise TooLittleData(start, shortage.rows_needed, "the past before the event") from None
    tried = tuple(_placebos(sample, design, start, stop - start, placebos, level, seed))
    total, rows = found.total(), stop - start
    gaps = found.observed[:, None] - found.paths.T
    return Effect(
        model="effect",
        sample=sample,
        index=sample.index[start:stop],
        level=level,
        notes=tuple(_notes(sample, start, stop, tried)),
        effect=Estimate(*(value / rows for value in vars(total).values())),
        total=total,
        percent=found.percent(),
        percent_interval=found.percent_interval(),
        p_value=found.p_value(),
        observed=found.observed,
        counterfactual=found.path(found.expected, found.paths.T),
        cumulative=found.path((found.observed - found.expected).cumsum(), gaps.cumsum(axis=0)),
        placebos=tried,
        terms=tuple(_terms(sample, cycles, found.draws)),
    )


class _Comparison:
    """The rows from ``start`` to ``stop``, against draws of them from the rows before."""

    def __init__(
        self, sample: Sample, design: Floats, start: int, stop: int, level: float, seed: int
    ) -> None:
        past = sample.y[:start], design[:stop], sample.index[:stop]
        self.draws = draw_ahead(*past, may_trend=not sample.trend_degree, seed=seed)
        self._tails = [(1 - level) / 2, (1 + level) / 2]
        self.observed, self.paths = sample.y[start:stop], self.draws.paths
        self.expected = self.paths.mean(axis=0)
        if sample.model.log and not sample.model.difference:
            self.observed, self.paths = np.exp(self.observed), np.exp(self.paths.clip(max=300))
            self.expected = np.exp(self.expected)
            self.expected *= np.median(self.paths.sum(axis=1)) / self.expected.sum()
        self._totals = self.paths.sum(axis=1)
        if self.observed.min() >= 0 and sample.inputs.y[sample.index].min() >= 0:
            # A count cannot be negative. Only the totals are held to that: rows would be biased.
            self._totals = np.maximum(self._totals, -np.inf if sample.model.difference else 0.0)

    def path(self, estimate: Floats, draws: Floats) -> Path:
        return Path(estimate, draws.std(axis=1), *np.quantile(draws, self._tails, axis=1))

    def total(self) -> Estimate:
        gaps = self.observed.sum() - self._totals
        estimate = self.observed.sum() - self.expected.sum()
        return Estimate(*map(float, (estimate, gaps.std(), *np.quantile(gaps, self._tails))))

    def percent(self) -> float:
        """NaN unless the counterfactual is above zero, and could hardly be below it."""
        if np.quantile(self._totals, self._tails[0]) < 0:
            return math.nan
        return self._percent_of(self.expected.sum(), math.nan)

    def percent_interval(self) -> tuple[float, float]:
        if math.isnan(self.percent()):
            return math.nan, math.nan
        limit = math.copysign(math.inf, self.observed.sum())
        low, high = sorted(
            self._percent_of(q, limit) for q in np.quantile(self._totals, self._tails)
        )
        return low, high

    def _percent_of(self, expected: float, otherwise: float) -> float:
        return float(100 * (self.observed.sum() / expected - 1)) if expected > 0 else otherwise

    def p_value(self) -> float:
        gaps = self.observed.sum() - self._totals
        rarer = min(np.count_nonzero(gaps <= 0), np.count_nonzero(gaps >= 0))
        return min(2 * (int(rarer) + 1) / (len(gaps) + 1), 1.0)


def _placebos(
    sample: Sample, design: Floats, start: int, rows: int, count: int, level: float, seed: int
) -> Iterator[Placebo]:
    """The same estimate at dates in the later half of the past, when nothing is known to happen."""
    rows = max(min(rows, start // 4), 1)
    first = max(start // 2, design.shape[1] + SPARE_ROWS)
    dates: Integers = np.unique(np.linspace(start - rows, first, count).astype(np.int64))
    for at in dates.tolist() if first <= start - rows else ():
        found = _Comparison(sample, design, at, at + rows, level, seed)
        total = found.total()
        finds = total.low > 0 or total.high < 0
        yield Placebo(sample.label(at), rows, total.estimate / rows, found.percent(), finds)


def _calendar_columns(cycle: Cycle) -> Floats:
    if cycle.phase_count <= _MOST_PHASES:
        columns = effect_columns(cycle.phase, cycle.phase_count)
    else:
        angles = 2 * np.pi * np.outer(cycle.phase, np.arange(1, _HARMONICS + 1)) / cycle.phase_count
        columns = np.hstack([np.cos(angles), np.sin(angles)])
    if cycle.days is None or not cycle.is_by_day:
        return columns
    days = weekdays(cycle.days)
    return np.hstack([columns, columns * (days >= 5)[:, None], effect_columns(days, 7)])


def _terms(sample: Sample, cycles: list[Cycle], draws: Draws) -> Iterator[str]:
    yield from sample.inputs.x_names + sample.inputs.fixed_names
    for cycle in cycles:
        yield f"a cycle of {cycle.name or f'{cycle.period:.4g} rows'}"
    if sample.trend_degree or draws.trend_probability > 0.5:
        yield "a trend"
    yield "its own level"


def _notes(sample: Sample, start: int, stop: int, placebos: tuple[Placebo, ...]) -> Iterator[str]:
    if (finding := [each for each in placebos if each.finds_effect]) and (
        len(finding) >= _SUSPECT_SHARE * len(placebos)
    ):
        yield (
            f"{len(finding)} of {len(placebos)} placebo dates show an effect too, the first at "
            f"{short_time(finding[0].time)}. The past holds changes that the model lacks, so the "
            "interval is too narrow: add controls, or start the series later."
        )
    if stop - start > start:
        yield "More rows are judged than were learnt from, so the counterfactual is a long guess."
