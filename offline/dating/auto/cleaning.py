"""From a sample to the problem that is searched: without cycles, fixed effects and spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.compiled import Flags, Floats, Integers
from offline.dating.auto.noise import rounding_variance, spread
from offline.dating.auto.periods import slot_means
from offline.dating.auto.search import Problem
from offline.dating.auto.selection import Segmentation, select
from offline.dating.auto.spikes import find_spikes, without_fill_values
from offline.dating.auto.volatility import cyclic_scale, local_scale
from offline.regression import centred, fixed_effects, least_squares
from offline.sample import Sample
from offline.season import cycle_shape, typical_step

# A frozen stretch has no noise, but must not outweigh the rest of the series without limit.
_QUIETEST = 0.05
# In standard errors.
_CLEAR_SWELLING = 5.0
# As a share of the level. In a deeper trough, a row says too little of the level to be scaled up.
_DEEPEST_TROUGH = 0.8

# Each row's slot in a cycle, and the number of slots.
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


def elapsed_steps(sample: Sample) -> Floats:
    """Each row's time in typical steps from the first, or its index if time does not advance."""
    time = sample.inputs.time
    if np.isfinite(time).all() and (np.diff(time) >= 0).all() and time[-1] > time[0]:
        return np.asarray((sample.time - time[0]) / typical_step(time))
    return sample.index.astype(np.float64)


def clean(sample: Sample, cycles: Sequence[Phases], shortest: int) -> Cleaned:
    """A first estimate of everything that is not a regime, made without knowing the breaks."""
    values = without_fill_values(sample.y)
    response, floor = values - np.median(values), rounding_variance(values)
    # In first differences a break is one odd row, and cannot bias these coefficients much.
    changes = np.diff(np.column_stack([sample.fixed, sample.x[:, 1:]]), axis=0)
    effects = np.zeros(sample.fixed.shape[1])
    if len(effects):
        effects = least_squares(np.diff(response), changes).coefficients[: len(effects)]
    response = response - centred(sample.fixed) @ effects
    cycle = np.zeros(sample.n)
    for phase, slots in cycles:
        cycle += cycle_shape(response - cycle, phase, slots)[phase]
    if cycles:
        cycle += _swelling(response - cycle, cycle, max(slots for _, slots in cycles))

    time = np.zeros(sample.n) if sample.trend_degree else elapsed_steps(sample)
    columns = np.column_stack([sample.x, time, response])
    is_lag = np.array([*sample.x_kinds, "", ""]) == "dynamics"
    if values is not sample.y:
        columns[:, is_lag] = columns[:, is_lag].clip(values.min(), values.max())
    origins = np.concatenate([[0.0], columns[0, 1:-1], [np.median(values)]])
    columns[:, :-1] -= origins[:-1]
    problem = Problem(columns, np.ones(sample.n), shortest, floor)
    _subtract(columns, cycle, sample)

    has_regressors = any(name in sample.inputs.x_names for name in sample.x_names)
    guide = select(problem)[0].residuals if has_regressors else problem.response
    cyclic = cyclic_scale(guide, *cycles[0]) if cycles else np.ones(sample.n)
    scale = local_scale(guide, floor, cyclic)
    spikes, shortest = find_spikes(guide, scale, shortest)
    _subtract(columns, spikes, sample)
    spikes += sample.y - values
    typical = np.sqrt(np.mean(scale**2))
    weights = (typical / np.maximum(scale, _QUIETEST * typical)) ** 2
    is_quiet = (scale < _QUIETEST * typical) | (scale <= np.sqrt(floor))
    share = _noisy_share(problem.response / typical, weights, is_quiet)
    problem = replace(problem, weights=weights, shortest=shortest, noisy_share=share)
    repeats = min((sample.n / slots for _, slots in cycles), default=np.inf)
    return Cleaned(problem, origins, cycle, effects, spikes, cyclic, repeats)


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
    for phase, slots in cycles:
        correction = slot_means(residuals - residuals.mean(), phase, slots)
        rows[:, -1] -= correction
        cycle, residuals = cycle + correction, residuals - correction
    problem = replace(cleaned.problem, rows=rows)
    return replace(cleaned, problem=problem, cycle=cycle, effects=effects)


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


def _swelling(rest: Floats, cycle: Floats, slots: int) -> Floats:
    """What to add to a cycle whose size follows the level, as that of sales or traffic does."""
    sums = np.concatenate([[0.0], np.cumsum(rest)])
    level = np.pad((sums[slots:] - sums[:-slots]) / slots, (slots // 2, (slots - 1) // 2), "edge")
    # One odd cycle, such as a holiday, says nothing of how the others scale.
    rows = np.arange(len(level))
    around = [level[(rows + cycles * slots).clip(0, len(level) - 1)] for cycles in range(-2, 3)]
    lasting = np.median(around, axis=0)
    x = np.column_stack([cycle, cycle * (lasting - lasting.mean())])
    # Around a step the moving mean is wrong for a whole cycle, and those rows are left out.
    errors = least_squares(rest - level, x).residuals
    usual = np.abs(errors) <= 2.5 * spread(errors)
    fit = least_squares((rest - level)[usual], x[usual])
    growth, rate = fit.coefficients
    if rate <= _CLEAR_SWELLING * np.linalg.norm(fit.root[1]) * np.sqrt(fit.variance):
        return np.zeros(len(rest))
    if (rate * cycle).min() < -_DEEPEST_TROUGH:
        return x @ fit.coefficients
    # Solving each row for its own level keeps a step sharp.
    own = (rest - growth * cycle - lasting.mean()) / (1.0 + rate * cycle)
    return np.asarray(cycle * (growth + rate * own))


def _subtract(columns: Floats, amounts: Floats, sample: Sample) -> None:
    """Take ``amounts`` from the response, and from its copies among the declared lags."""
    columns[:, -1] -= amounts
    lag_columns = [i for i, kind in enumerate(sample.x_kinds) if kind == "dynamics"]
    if lag_columns:
        by_index = np.zeros(len(sample.inputs.y))
        by_index[sample.index] = amounts
        for lag, column in enumerate(lag_columns, 1):
            columns[:, column] -= by_index[sample.index - lag]
