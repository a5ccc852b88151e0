"""From a sample to the problem that is searched: without cycles, fixed effects and spikes."""

from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Flags, Floats
from detectors.numerics.medians import median
from detectors.numerics.spikes import CLIP, without_fill_values
from offline.core.regression import centred, fixed_effects, least_squares
from offline.core.sample import Sample
from offline.dating.auto.preparation.plateaus import find_plateaus
from offline.dating.auto.preparation.rounding import rounding_variance, sparse_variance
from offline.dating.auto.preparation.scale import local_scale
from offline.dating.auto.preparation.spikes import find_spikes
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select
from offline.seasonal.phases import typical_step

# A frozen stretch has no noise, but must not outweigh the rest of the series without limit.
_QUIETEST = 0.05


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The problem, and what was taken from the sample's response to get it, beside the cycle.

    The problem's columns are the sample's changing ones and the time, less ``origins``. ``scale``
    is the noise's sd at each row, and ``noise_shape`` the part of it that follows a known pattern.
    """

    problem: Problem
    origins: Floats
    effects: Floats
    spikes: Floats
    scale: Floats
    noise_shape: Floats


def clean(
    sample: Sample, cycle: Floats, noise_shape: Floats, shortest: int, is_strict: bool
) -> Cleaned:
    """A first estimate of everything that is not a regime, made without knowing the breaks."""
    adjusted = sample.y - cycle
    values = without_fill_values(adjusted)
    effects = _effects_of(values, sample)
    columns, origins = _columns_of(sample, values, effects, values is not adjusted)
    floor = max(
        rounding_variance(sample.y - (adjusted - values)), sparse_variance(values - origins[-1])
    )
    whole = Problem(columns, np.ones(sample.n), shortest, floor)
    problem = _less_in_lags(whole, cycle, sample)
    has_regressors = not {*sample.x_kinds} <= {"level", "trend", "dynamics"}
    guide = select(problem)[0].residuals if has_regressors else problem.response
    plateaus = find_plateaus(guide, 0.0 if has_regressors else origins[-1], shortest)
    size, noise_shape = plateaus.size, noise_shape * plateaus.size
    scale = local_scale(guide, whole.floor, noise_shape)
    spikes, safe = find_spikes(plateaus.joined, scale / size, shortest, is_strict)
    spikes *= size
    problem = replace(problem, shortest=min(safe, plateaus.shortest))
    problem = _less_in_lags(problem, spikes, sample)
    problem.rows[:, -1] -= spikes
    spikes += adjusted - values
    return Cleaned(
        _weighted(problem, scale, noise_shape), origins, effects, spikes, scale, noise_shape
    )


def refine(cleaned: Cleaned, sample: Sample, fit: Segmentation) -> Cleaned:
    """Estimate the fixed effects again, now that the breaks are roughly known."""
    rows = cleaned.problem.rows.copy()
    design = rows[:, :-1] if fit.coefficients[:, -1].any() else rows[:, :-2]
    better = fixed_effects(rows[:, -1], design, sample.fixed, fit.breaks).coefficients
    rows[:, -1] -= centred(sample.fixed) @ better
    problem = replace(cleaned.problem, rows=rows)
    return replace(cleaned, problem=problem, effects=cleaned.effects + better)


def _effects_of(values: Floats, sample: Sample) -> Floats:
    """The fixed coefficients, from first differences, in which a break is only one odd row."""
    if not sample.fixed_names:
        return np.zeros(0)
    changes = np.diff(np.column_stack([sample.fixed, sample.x[:, 1:]]), axis=0)
    return least_squares(np.diff(values), changes).coefficients[: len(sample.fixed_names)]


def _columns_of(
    sample: Sample, values: Floats, effects: Floats, has_fill_values: bool
) -> tuple[Floats, Floats]:
    """The rows of the problem, and the origin from which each column is measured."""
    time = np.zeros(sample.n) if sample.trend_degree else _elapsed_steps(sample)
    centre = median(values)
    columns = np.column_stack([sample.x, time, values - centre - centred(sample.fixed) @ effects])
    if has_fill_values:
        # Fill values were bridged over in the response, but are still in its lags.
        is_lag = np.array([*sample.x_kinds, "", ""]) == "dynamics"
        columns[:, is_lag] = columns[:, is_lag].clip(values.min(), values.max())
    origins = np.concatenate([[0.0], columns[0, 1:-1], [centre]])
    for column in np.flatnonzero(origins[:-1]):
        columns[:, column] -= origins[column]
    return columns, origins


def _elapsed_steps(sample: Sample) -> Floats:
    """Each row's time in typical steps from the first, or its index if time does not advance."""
    time = sample.inputs.time
    if np.isfinite(time).all() and (np.diff(time) >= 0).all() and time[-1] > time[0]:
        return np.asarray((sample.time - time[0]) / typical_step(time))
    return sample.index.astype(np.float64)


def _weighted(problem: Problem, scale: Floats, shape: Floats) -> Problem:
    typical = np.sqrt(np.mean((scale / shape) ** 2))
    weights = (typical / np.maximum(scale, _QUIETEST * typical * shape)) ** 2
    is_quiet = (scale < _QUIETEST * typical * shape) | (scale <= np.sqrt(problem.floor))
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
    shown = np.minimum(squares, CLIP**2).mean()
    return float(1.0 - is_quiet.mean() * max(1.0 - shown, 0.0))


def _less_in_lags(problem: Problem, amounts: Floats, sample: Sample) -> Problem:
    """Take ``amounts`` from the copies of the response among the declared lags."""
    if "dynamics" not in sample.x_kinds:
        return problem
    rows, by_index = problem.rows.copy(), np.zeros(len(sample.inputs.y))
    by_index[sample.index] = amounts
    lag_columns = [i for i, kind in enumerate(sample.x_kinds) if kind == "dynamics"]
    for lag, column in enumerate(lag_columns, 1):
        rows[:, column] -= by_index[sample.index - lag]
    return replace(problem, rows=rows)
