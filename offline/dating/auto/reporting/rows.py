"""From the rows that were searched back to all of the sample's."""

from dataclasses import replace

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.sample import Sample
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.forms import CYCLE_KIND, with_regressor
from offline.prediction.seasons import Decomposition
from offline.seasonal.phases import Period

# These follow the clock, whatever rows are absent.
_CALENDAR: dict[str, str | float] = {
    "an hour": "1h",
    "a day": "1d",
    "a week": "7d",
    "a month": "1M",
}


def all_rows(found: Explanation, declared: Sample) -> tuple[Sample, Floats]:
    """The sample as if the user had declared what was chosen, and its fitted values.

    A row that was set aside has the fit of the last row before it that was not.
    """
    task, sample, model = found.task, found.sample, declared.model
    whole, kept = task.sample, task.kept
    if found.fit.coefficients[:, -1].any():
        time = found.problem.rows[:, -2] + found.cleaned.origins[-2]
        sample, model = with_regressor(sample, "trend", "trend", time), replace(model, trend=1)
    if found.has_lag:
        model = replace(model, lags=1)
    if found.form == "free":
        model = replace(model, period=None)
    elif task.cycles and model.period is None:
        model = replace(model, period=round(max(each.period for each in task.cycles)))
    nearest = np.maximum(np.cumsum(~task.rows_of(*task.aside)) - 1, 0)
    wave = found.wave.values[nearest] if found.wave else 0.0
    adjusted = whole.y if found.form == "free" else found.seasonal.adjusted(whole.y)
    adjusted = adjusted - wave
    fitted = (adjusted[kept] - found.cleaned.spikes - found.fit.residuals)[nearest]
    # These rows are part of the series' rhythm, as a cycle is.
    adjusted = np.where(task.rows_of("closed", "holiday", "sawtooth"), fitted, adjusted)
    chosen = replace(
        whole,
        y=adjusted,
        cycle=whole.y - adjusted,
        x=sample.x.take(nearest, axis=0),
        x_names=sample.x_names,
        x_kinds=kinds_of(sample),
        model=model,
    )
    return chosen, fitted


def decomposition_of(found: Explanation, period: Period | None) -> Decomposition:
    """What a forecast carries on. A smooth curve stays in the series, as its noise.

    ``period`` is the one that the user declared, if any.
    """
    task, kept, seasonal = found.task, found.task.kept, found.seasonal
    offset, adjusted = seasonal.offset, np.full(task.sample.n, np.nan)
    values = found.values - task.sample.fixed[kept].mean(axis=0) @ found.cleaned.effects
    periods: list[Period | float] = [
        period or _CALENDAR.get(each.name, float(each.period))
        for each in sorted(task.cycles, key=lambda each: each.period)
    ]
    if found.form == "free":
        offset = offset * found.fit.coefficients[-1, found.sample.x_kinds.index(CYCLE_KIND)]
        values = values - offset[kept]
    if found.wave and found.wave.is_cycle:
        offset = offset + np.interp(np.arange(len(offset)), kept, found.wave.values)
        values = values - found.wave.values
        periods.append(float(np.ptp(task.sample.index[kept]) / found.wave.repeats))
    adjusted[kept] = values
    return Decomposition(adjusted, offset, seasonal.factor, tuple(periods))


def kinds_of(sample: Sample) -> tuple[str, ...]:
    """The word for a change in each column. That in the size of a cycle is ``dynamics``."""
    return tuple("dynamics" if kind == CYCLE_KIND else kind for kind in sample.x_kinds)


def spike_rows(found: Explanation) -> Integers:
    """Spikes, bursts and the rarer state of a series that switches."""
    is_spike = found.task.rows_of("burst", "switching")
    is_spike[found.task.kept] = found.cleaned.spikes != 0
    return np.flatnonzero(is_spike)
