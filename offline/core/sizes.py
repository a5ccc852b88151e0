"""How far each thing that a break changed has moved: the figures of tables and sentences alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.sample import Sample
from offline.core.tables import change
from offline.seasonal.phases import typical_step

if TYPE_CHECKING:
    from offline.core.results import Break, Regime

_YEAR = 31_557_600.0
_UNITS = {
    "a second": 1.0,
    "a minute": 60.0,
    "an hour": 3600.0,
    "a day": 86_400.0,
    "a week": 604_800.0,
    "a month": _YEAR / 12,
    "a quarter": _YEAR / 4,
    "a year": _YEAR,
}


@dataclass(frozen=True)
class Size:
    """``kind`` is a word of the break's ``changed``, and ``quantity`` what was measured for it."""

    kind: str
    quantity: str
    before: float
    after: float
    unit: str = ""

    @property
    def percent(self) -> float:
        """The change as a share of where it started: infinite from 0, NaN if nothing moved.

        Its sign is that of the change, even where the start is negative.
        """
        if self.before == 0:
            return math.copysign(math.inf, self.after) if self.after else math.nan
        return 100 * (self.after - self.before) / abs(self.before)

    def figures(self, digits: int = 5) -> str:
        """Such as ``0.5 -> 2 a day``."""
        digits = digits if self.kind == "level" else 3
        return f"{change(self.before, self.after, digits)} {self.unit}".strip()


def percent_in_words(size: Size) -> str:
    """Empty where a share would mislead: from zero, across it, or below it."""
    if size.before <= 0 or size.after < 0 or not math.isfinite(size.percent):
        return ""
    digits = 0 if abs(round(size.percent, 1)) >= 100 else 1
    return f"{size.percent:+,.{digits}f}%" if abs(size.percent) >= 0.1 else f"{size.percent:+.2g}%"


def sizes_of(sample: Sample, found: "Break", old: "Regime", new: "Regime") -> Iterator[Size]:
    """From the regimes on each side. A series in logarithms is reported in its own units."""
    for kind in found.changed:
        if kind == "level":
            yield level_size(sample, *_levels(sample, found, old, new))
        elif kind == "variance":
            yield _sd_size(sample, old.residual_sd, new.residual_sd)
        elif kind == "trend" and sample.trend_degree:
            yield slope_size(sample, *_slopes(sample, found, old, new))
        else:
            for name, own in zip(sample.x_names, sample.x_kinds, strict=True):
                if own == kind:
                    quantity = f"coefficient of {name}"
                    yield Size(kind, quantity, old.coefficients[name], new.coefficients[name])


def level_size(sample: Sample, quantity: str, before: float, after: float) -> Size:
    """``before`` and ``after`` are on the scale of the sample's response."""
    if sample.model.log and not sample.model.difference:
        quantity = "geometric mean" if quantity == "mean" else quantity
        before, after = np.exp(np.clip([before, after], -700, 700)).tolist()
    return Size("level", quantity, before, after)


def slope_size(sample: Sample, before: float, after: float) -> Size:
    """From slopes for each usual step between rows, to a unit of time that is no shorter."""
    unit, steps = "a row", 1.0
    if sample.inputs.clock:
        step = typical_step(sample.inputs.time)
        unit = next((name for name, length in _UNITS.items() if length > 0.98 * step), "a year")
        steps = _UNITS[unit] / step
    if sample.model.log and not sample.model.difference:
        return Size("trend", "growth", 100 * steps * before, 100 * steps * after, f"% {unit}")
    return Size("trend", "slope", steps * before, steps * after, unit)


def _sd_size(sample: Sample, before: float, after: float) -> Size:
    """Of the noise: the response's own sd also holds its trend, its cycle and its regressors."""
    return Size("variance", "sd of the log" if sample.model.log else "sd", before, after)


def level_reached(sample: Sample, found: "Break", old: "Regime", new: "Regime", row: int) -> Size:
    """From the old regime's level at the break, to where the new trend has led by index ``row``."""
    quantity, before, after = _levels(sample, found, old, new)
    kinds, coefficients = np.array(sample.x_kinds), _coefficients(sample, new)
    at, last = sample.x[np.searchsorted(sample.index, [found.index, row])]
    drift = (last - at)[kinds == "trend"] @ coefficients[kinds == "trend"]
    # Lags carry each step of the trend on into later rows.
    persistence = coefficients[kinds == "dynamics"][: sample.model.lags].sum()
    drift /= max(1 - persistence, 1 / new.n)
    return level_size(sample, quantity, before, after + float(drift))


def _levels(
    sample: Sample, found: "Break", old: "Regime", new: "Regime"
) -> tuple[str, float, float]:
    """Both regimes at the break's own time, and at the same usual values of the regressors."""
    kinds, inputs = np.array(sample.x_kinds), sample.inputs
    has_regressors = bool(inputs.x_names or inputs.fixed_names)
    if "dynamics" in kinds and not (has_regressors or sample.trend_degree):
        return "mean", found.before.mean, found.after.mean
    first, at, last = np.searchsorted(sample.index, [old.from_index, found.index, new.to_index])
    usual = sample.x[first : last + 1].mean(axis=0)
    if sample.trend_degree:
        usual = np.where(np.isin(kinds, ("trend", "dynamics")), sample.x[at], usual)
    steady = sum(
        old.coefficients[name] * float(column[first : last + 1].mean())
        for name, column in zip(sample.fixed_names, sample.fixed.T, strict=True)
        if name in inputs.fixed_names
    )
    before, after = (float(usual @ _coefficients(sample, side)) + steady for side in (old, new))
    if has_regressors:
        return "fit at usual regressors", before, after
    is_sloped = any(_coefficients(sample, side)[1:].any() for side in (old, new))
    return "line" if is_sloped else "mean", before, after


def _slopes(sample: Sample, found: "Break", old: "Regime", new: "Regime") -> tuple[float, float]:
    """Of each regime's polynomial, at the break."""
    columns = [i for i, kind in enumerate(sample.x_kinds) if kind == "trend"][: sample.trend_degree]
    time = sample.x[np.searchsorted(sample.index, found.index), columns[0]]
    powers = np.arange(len(columns))
    gradient = (powers + 1) * time**powers
    before, after = (float(gradient @ _coefficients(sample, side)[columns]) for side in (old, new))
    return before, after


def _coefficients(sample: Sample, regime: "Regime") -> Floats:
    return np.array([regime.coefficients[name] for name in sample.x_names])
