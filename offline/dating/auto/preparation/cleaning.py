"""From a sample to the problem that is searched: without cycles, fixed effects and spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.spikes import without_fill_values
from offline.core.regression import centred, fixed_effects, least_squares
from offline.core.sample import Sample
from offline.dating.auto.preparation.rounding import rounding_variance
from offline.dating.auto.preparation.scale import local_scale
from offline.dating.auto.preparation.spikes import find_bursts, find_spikes
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select
from offline.seasonal.multiplicative import multiplicative_part
from offline.seasonal.phases import typical_step
from offline.seasonal.shapes import cycle_shape, cyclic_scale, phase_means

# A frozen stretch has no noise, but must not outweigh the rest of the series without limit.
_QUIETEST = 0.05

# Each row's phase in a cycle, and the number of phases.
Phases = tuple[Integers, int]


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The problem, and what was taken from the sample's response to get it.

    The problem's columns are the sample's changing ones and the time, less ``origins``.
    ``repeats`` is how often the longest cycle was seen.
    """

    problem: Problem
    origins: Floats
    cycle: Floats
    effects: Floats
    spikes: Floats
    cyclic_scale: Floats
    repeats: float


def clean(sample: Sample, cycles: Sequence[Phases], shortest: int, *, has_bursts: bool) -> Cleaned:
    """A first estimate of everything that is not a regime, made without knowing the breaks."""
    values = without_fill_values(sample.y)
    effects = _effects_of(values, sample)
    response = values - np.median(values) - centred(sample.fixed) @ effects
    columns, origins = _columns_of(sample, values, response)
    whole = Problem(columns, np.ones(sample.n), shortest, rounding_variance(values))
    has_regressors = any(name in sample.inputs.x_names for name in sample.x_names)
    spikes = np.zeros(sample.n)
    # Spikes distort a cycle, and show only once it is gone: so a second round, without them.
    for _ in range(2):
        cycle = _cycles_of(response - spikes, cycles)
        problem = _less(whole, cycle, sample)
        guide = select(problem)[0].residuals if has_regressors else problem.response
        cyclic = cyclic_scale(guide - spikes, *cycles[0]) if cycles else np.ones(sample.n)
        # A scale that followed the bursts would hide them.
        scale = local_scale(guide, whole.floor, cyclic, 2 * shortest if has_bursts else 0)
        spikes, safe = (find_bursts if has_bursts else find_spikes)(guide, scale, shortest)
        if not (cycles and spikes.any()):
            break
    problem = _weighted(replace(_less(problem, spikes, sample), shortest=safe), scale)
    repeats = min((sample.n / phase_count for _, phase_count in cycles), default=np.inf)
    return Cleaned(problem, origins, cycle, effects, spikes + (sample.y - values), cyclic, repeats)


def refine(
    cleaned: Cleaned, sample: Sample, cycles: Sequence[Phases], fit: Segmentation
) -> Cleaned:
    """Estimate the cycles and the fixed effects again, now that the breaks are roughly known."""
    rows, residuals = cleaned.problem.rows.copy(), fit.residuals
    effects, cycle = cleaned.effects, cleaned.cycle
    if len(effects):
        design = rows[:, :-1] if fit.coefficients[:, -1].any() else rows[:, :-2]
        better = fixed_effects(rows[:, -1], design, sample.fixed, fit.breaks)
        rows[:, -1] -= centred(sample.fixed) @ better.coefficients
        effects, residuals = effects + better.coefficients, better.residuals
    for phase, phase_count in cycles:
        correction = phase_means(residuals - residuals.mean(), phase, phase_count)
        rows[:, -1] -= correction
        cycle, residuals = cycle + correction, residuals - correction
    problem = replace(cleaned.problem, rows=rows)
    return replace(cleaned, problem=problem, cycle=cycle, effects=effects)


def _effects_of(values: Floats, sample: Sample) -> Floats:
    """The fixed coefficients, from first differences, in which a break is only one odd row."""
    if not sample.fixed_names:
        return np.zeros(0)
    changes = np.diff(np.column_stack([sample.fixed, sample.x[:, 1:]]), axis=0)
    return least_squares(np.diff(values), changes).coefficients[: len(sample.fixed_names)]


def _columns_of(sample: Sample, values: Floats, response: Floats) -> tuple[Floats, Floats]:
    """The rows of the problem, and the origin from which each column is measured."""
    time = np.zeros(sample.n) if sample.trend_degree else _elapsed_steps(sample)
    columns = np.column_stack([sample.x, time, response])
    if values is not sample.y:
        # Fill values were bridged over in the response, but are still in its lags.
        is_lag = np.array([*sample.x_kinds, "", ""]) == "dynamics"
        columns[:, is_lag] = columns[:, is_lag].clip(values.min(), values.max())
    origins = np.concatenate([[0.0], columns[0, 1:-1], [np.median(values)]])
    columns[:, :-1] -= origins[:-1]
    return columns, origins


def _elapsed_steps(sample: Sample) -> Floats:
    """Each row's time in typical steps from the first, or its index if time does not advance."""
    time = sample.inputs.time
    if np.isfinite(time).all() and (np.diff(time) >= 0).all() and time[-1] > time[0]:
        return np.asarray((sample.time - time[0]) / typical_step(time))
    return sample.index.astype(np.float64)


def _cycles_of(response: Floats, cycles: Sequence[Phases]) -> Floats:
    cycle = np.zeros(len(response))
    for phase, phase_count in cycles:
        cycle += cycle_shape(response - cycle, phase, phase_count)[phase]
    if cycles:
        cycle += multiplicative_part(
            response - cycle, cycle, max(phase_count for _, phase_count in cycles)
        )
    return cycle


def _weighted(problem: Problem, scale: Floats) -> Problem:
    typical = np.sqrt(np.mean(scale**2))
    weights = (typical / np.maximum(scale, _QUIETEST * typical)) ** 2
    is_quiet = (scale < _QUIETEST * typical) | (scale <= np.sqrt(problem.floor))
    share = _noisy_share(problem.response / typical, weights, is_quiet)
    return replace(problem, weights=weights, noisy_share=share)


def _noisy_share(values: Floats, weights: Floats, is_quiet: Flags) -> float:
    """Quiet rows show less noise than their weight supposes, and count only for what they show.

    Counted in full, they would dilute the variance, and the noise elsewhere would pass for breaks.
    """
    if is_quiet.all() or not is_quiet[1:].any():
        return 1.0
    squares = (np.diff(values) ** 2 * weights[1:] / 2)[is_quiet[1:]]
    # A step from one frozen level to another is not noise.
    shown = np.minimum(squares, 4.0**2).mean()
    return float(1.0 - is_quiet.mean() * max(1.0 - shown, 0.0))


def _less(problem: Problem, amounts: Floats, sample: Sample) -> Problem:
    """Take ``amounts`` from the response, and from its copies among the declared lags."""
    rows, by_index = problem.rows.copy(), np.zeros(len(sample.inputs.y))
    rows[:, -1] -= amounts
    by_index[sample.index] = amounts
    lag_columns = [i for i, kind in enumerate(sample.x_kinds) if kind == "dynamics"]
    for lag, column in enumerate(lag_columns, 1):
        rows[:, column] -= by_index[sample.index - lag]
    return replace(problem, rows=rows)
