"""The shape of a cycle of known length, in the mean and in the noise."""

import numpy as np

from detectors.numerics.compiled import Floats, Integers

_READINGS_FOR_A_SCALE = 60


def running_sums(values: Floats) -> Floats:
    """The sum before each row, and last the total."""
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums


def moving_mean(sums: Floats, width: int) -> Floats:
    """From running sums, the mean of the ``width`` rows around each; it is level at the ends.

    >>> moving_mean(running_sums(np.arange(5.0)), 3)
    array([1., 1., 2., 3., 3.])
    """
    means, before = (sums[width:] - sums[:-width]) / width, width // 2
    return np.concatenate([means[:1].repeat(before), means, means[-1:].repeat(width - before - 1)])


def effect_columns(phase: Integers, phase_count: int) -> Floats:
    """Seasonal effects that sum to zero, so the intercept stays the mean over a cycle."""
    seen = np.unique(phase) if len(phase) else np.arange(phase_count)
    columns: Floats = (phase[:, None] == seen[1:]).astype(np.float64)
    columns[phase == seen[0]] = -1.0
    return columns


def phase_means(values: Floats, phase: Integers, phase_count: int) -> Floats:
    """For each row, the mean of its phase."""
    counts = np.maximum(np.bincount(phase, minlength=phase_count), 1)
    return np.asarray(np.bincount(phase, values, phase_count) / counts)[phase]


def cycle_shape(values: Floats, phase: Integers, phase_count: int) -> Floats:
    """Each phase's median distance from the mean of the cycle around it; it sums to zero.

    A level shift disturbs one cycle and a spike one row, so the medians follow neither.
    """
    values = values - np.median(values)
    distance = values - moving_mean(running_sums(values), phase_count)
    shape = phase_medians(distance, phase, phase_count)
    return np.nan_to_num(shape - np.nanmean(shape))


def phase_medians(values: Floats, phase: Integers, phase_count: int) -> Floats:
    """One for each phase; NaN for a phase without rows."""
    ordered = values[np.lexsort((values, phase))]
    counts = np.bincount(phase, minlength=phase_count)
    seen = counts > 0
    first, size = (np.cumsum(counts) - counts)[seen], counts[seen]
    medians = np.full(phase_count, np.nan)
    medians[seen] = (ordered[first + (size - 1) // 2] + ordered[first + size // 2]) / 2
    return medians


def cyclic_scale(noise: Floats, phase: Integers, phase_count: int) -> Floats:
    """How the noise's size follows a cycle, as when days are noisier than nights; else all 1."""
    sizes = np.minimum(noise**2, np.quantile(noise**2, 0.99))
    reach = min(_READINGS_FOR_A_SCALE * phase_count // (2 * len(noise)), phase_count // 4)
    totals, counts = (
        np.convolve(np.pad(each, reach, mode="wrap"), np.ones(2 * reach + 1), "valid")
        for each in (
            np.bincount(phase, sizes, phase_count),
            np.bincount(phase, minlength=phase_count),
        )
    )
    means = (totals / np.maximum(counts, 1))[phase]
    # Neighbouring residuals share rows, which about doubles the variance of chance.
    if means.var() <= 4 * sizes.var() / counts.mean():
        return np.ones(len(noise))
    return np.asarray(np.maximum(np.sqrt(means / means.mean()), 0.05))
