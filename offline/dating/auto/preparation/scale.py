"""The size of the noise at each row, estimated before any break is known."""

import numpy as np
from scipy.special import ndtri

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median, ranked
from detectors.numerics.robust_scale import spread
from offline.core.regression import least_squares, segments
from offline.core.sample import Sample
from offline.dating.auto.preparation.runs import NOISE_ROWS
from offline.dating.auto.segmentation.variance import size_breaks, size_scores

_QUARTILE = 0.75


def local_scale(values: Floats, floor: float, shape: Floats) -> Floats:
    """The noise's sd at each row, from first differences, which breaks in level hardly touch.

    ``shape`` is what is already known of its relative size.
    """
    changes = np.diff(values)
    changes = (changes - median(changes)) / np.sqrt(shape[1:] ** 2 + shape[:-1] ** 2)
    scale = np.zeros(len(values))
    for rows in segments(size_breaks(size_scores(changes, floor), 0), len(changes)):
        # Near an uncertain edge the larger scale is the safe one.
        widened = scale[max(rows.start - NOISE_ROWS, 0) : rows.stop + NOISE_ROWS]
        np.maximum(widened, _sd(changes[rows]), out=widened)
    return np.asarray(np.sqrt((scale * shape) ** 2 + floor))


def _sd(changes: Floats) -> float:
    """Where most rows do not move, the few that do are the noise, and no spikes."""
    if 2 * np.count_nonzero(changes) <= len(changes) * (1 + _QUARTILE):
        return spread(changes)
    return min(spread(changes), inner_spread(changes) / _QUARTILE)


def inner_spread(deviations: Floats) -> float:
    """The sd for Gaussian data, read from the upper quartile: every spike spoils two changes."""
    rank = round(_QUARTILE * (len(deviations) - 1))
    return float(ranked(np.abs(deviations), rank) / ndtri((1 + _QUARTILE) / 2))


def noise_by_pace(sample: Sample) -> Floats:
    """The relative noise of a counter's rate, which is larger over a shorter time."""
    if not sample.model.counter:
        return np.ones(sample.n)
    time = sample.inputs.time
    elapsed = time[sample.index] - time[sample.index - 1]
    pace = np.log(np.where(elapsed > 0, elapsed, np.nan))
    pace = np.nan_to_num(pace - np.median(np.nan_to_num(pace)))
    sizes = np.abs(np.diff(sample.y))
    logs = np.log(sizes + np.median(sizes) / NOISE_ROWS + 1e-100)
    power = least_squares(logs, np.column_stack([np.ones(len(logs)), pace[1:]])).coefficients[1]
    return np.asarray(np.exp(np.clip(power, -1, 0) * pace))
