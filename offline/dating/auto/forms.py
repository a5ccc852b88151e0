"""Search a series under each form of its cycles, and keep the form that explains it best."""

import math
from dataclasses import replace

import numpy as np

from detectors.numerics.compiled import Flags, Floats
from detectors.numerics.spikes import without_fill_values
from offline.core.sample import Sample, subsample
from offline.dating.auto.alternatives.dynamics import drifts
from offline.dating.auto.explanation import Explanation, Task
from offline.dating.auto.preparation.cleaning import clean, refine
from offline.dating.auto.preparation.patterns import bursts_of
from offline.dating.auto.preparation.rounding import rounding_variance
from offline.dating.auto.preparation.runs import within
from offline.dating.auto.preparation.scale import noise_by_pace
from offline.dating.auto.preparation.seasons import (
    Form,
    Seasonal,
    cycle_level,
    fit_cycles,
    local_size,
    noise_shape,
)
from offline.dating.auto.segmentation.selection import select
from offline.seasonal.periods import given_effects, repeats

# Forms are compared by Student's likelihood, in which spikes count for little but not for nothing.
_FREEDOM = 4
# Until the result is built, since "dynamics" marks a lag.
CYCLE_KIND = "size of the cycle"


def best_form(task: Task) -> Explanation:
    """A cycle adds to the level unless another form is clearly better."""
    sample = task.sample
    if not task.cycles:
        return search(task, Seasonal(np.zeros(sample.n), np.ones(sample.n)), "added")
    if "closed" in task.aside and not task.is_thin:
        return _seasonal_search(task, "proportional")
    best = added = _seasonal_search(task, "added")
    if not task.cycles[0].is_in_mean:
        return best
    if sample.y.min() >= 0 and sample.design.shape[1] == 1 + sample.trend_degree:
        best = _better(best, _seasonal_search(task, "proportional"), added)
    shape = added.seasonal.offset[best.task.kept]
    errors = (best.fit.residuals + best.cleaned.spikes) * best.seasonal.factor[best.task.kept]
    is_uneven = len(best.fit.breaks) > 1 or drifts(errors * shape) or drifts(errors**2)
    # A thin share's cycle is mostly the skew of its few cases, and has no size to change.
    if is_uneven and not task.is_thin:
        free = _seasonal_search(replace(task, cycles=task.cycles[:1]), "free")
        if not free.fit.breaks:
            return best
        if len(task.cycles) > 1:
            # A cycle that stops leaves its mirror image, which passes for a second cycle.
            rest = free.fit.residuals + free.cleaned.spikes
            if not repeats(rest, task.cycles[1].among(task.kept)):
                return best_form(free.task)
            free = _seasonal_search(task, "free")
        return _better(best, free, added) if free.fit.breaks else best
    return best


def usual_rows(task: Task) -> Flags:
    """Those that show the cycles: a reading that is stuck does not, nor does a holiday."""
    is_stuck = within(task.stuck, task.sample.n)
    return ~(is_stuck | task.rows_of("holiday"))


def _seasonal_search(task: Task, form: Form) -> Explanation:
    """Fit the cycles to the usual rows, and search what they leave."""
    values, is_usual = without_fill_values(task.sample.y), usual_rows(task)
    values, level = values - given_effects(values, task.sample), np.zeros(task.sample.n)
    if is_usual.any():
        rows = np.flatnonzero(is_usual)
        level = np.interp(np.arange(len(values)), rows, cycle_level(values[rows], task.cycles))
    return search(task, fit_cycles(values, level, task.cycles, form, is_usual), form)


def search(task: Task, seasonal: Seasonal, form: Form) -> Explanation:
    """Set aside the bursts and spikes of the adjusted series, and cut the rest into regimes."""
    whole, shape = task.sample, noise_by_pace(task.sample)
    adjusted = seasonal.adjusted(whole.y)
    if task.cycles:
        seen = seasonal
        if form == "free":
            swings = whole.y - cycle_level(whole.y, task.cycles)
            sizes = local_size(swings, seasonal.offset, task.cycles)
            seen = replace(seasonal, offset=seasonal.offset * sizes)
        is_usual = usual_rows(task) & ~task.rows_of(*task.aside)
        shape *= noise_shape(
            seen.adjusted(whole.y) / shape, seen, task.cycles[0], is_usual, task.is_thin
        )
    if not task.is_strict and form != "free" and "burst" not in task.aside:
        rows = task.kept
        bursts = bursts_of(adjusted[rows], shape[rows], rounding_variance(whole.y))
        is_burst = np.zeros(whole.n, dtype=np.bool_)
        is_burst[rows] = within(bursts, len(rows))
        task = task.without("burst", is_burst)
    sample = subsample(whole, task.kept) if task.aside else whole
    cycle = (whole.y - adjusted)[task.kept]
    if form == "free":
        sample, cycle = with_regressor(sample, "cycle", CYCLE_KIND, cycle), np.zeros(sample.n)
    shortest = max(
        task.shortest_kept + (form == "free" and not task.is_strict), sample.x.shape[1] + 1
    )
    cleaned = clean(sample, cycle, shape[task.kept], shortest, task.is_strict)
    fit, stable = select(cleaned.problem)
    if sample.fixed_names:
        cleaned = refine(cleaned, sample, fit)
        fit, stable = select(cleaned.problem)
    return Explanation(task, sample, seasonal, form, cleaned, fit, stable)


def with_regressor(sample: Sample, name: str, kind: str, column: Floats) -> Sample:
    """One more changing column, under a name that the user's columns leave free."""
    while name in sample.x_names + sample.fixed_names:
        name += "_"
    x = np.column_stack([sample.x, column])
    return replace(sample, x=x, x_names=(*sample.x_names, name), x_kinds=(*sample.x_kinds, kind))


def _better(holder: Explanation, rival: Explanation, yardstick: Explanation) -> Explanation:
    """Both are judged in the series' own units, against the noise of the ``yardstick``."""
    n = holder.task.sample.n
    sd = np.sqrt(yardstick.fit.terms.variance / yardstick.problem.weights)
    sd = np.interp(np.arange(n), yardstick.task.kept, sd)

    def loss(found: Explanation) -> float:
        kept, fit, seasonal = found.task.kept, found.fit, found.seasonal
        errors = found.set_aside
        errors[kept] += fit.innovations
        errors *= seasonal.factor
        misfit = (_FREEDOM + 1) * np.log1p((errors / sd) ** 2 / _FREEDOM).sum()
        slopes = np.count_nonzero(fit.coefficients[:, -1]) * fit.terms.slope_penalty
        # Shapes differ in how much noise they fit, so breaks beyond the first count double.
        return float(misfit + max(2 * len(fit.breaks) - 1, 0) * fit.terms.break_penalty + slopes)

    return rival if loss(rival) + math.log(n) < loss(holder) else holder
