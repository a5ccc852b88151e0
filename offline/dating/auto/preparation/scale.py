"""The size of the noise at each row, estimated before any break is known."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.robust_scale import spread
from offline.core.regression import segments
from offline.dating.auto.segmentation.variance import SHORTEST_REGIME, size_breaks, size_scores

_READINGS_FOR_A_SCALE = 60


def cyclic_scale(values: Floats, phase: Integers, slots: int) -> Floats:
    """How the noise's size follows a cycle, as when days are noisier than nights; else all 1."""
    sizes = np.abs(np.diff(values, prepend=values[1]))
    sizes = np.minimum(sizes, np.quantile(sizes, 0.98))
    reach = min(_READINGS_FOR_A_SCALE * slots // (2 * len(values)), slots // 4)
    totals, counts = (
        np.convolve(np.pad(each, reach, mode="wrap"), np.ones(2 * reach + 1), "valid")
        for each in (np.bincount(phase, sizes, slots), np.bincount(phase, minlength=slots))
    )
    means = (totals / np.maximum(counts, 1))[phase]
    # Neighbouring differences share a row, which about doubles the variance of chance.
    if means.var() <= 4 * sizes.var() / counts.mean():
        return np.ones(len(values))
    return np.asarray(np.maximum(means / means.mean(), 0.05))


def local_scale(values: Floats, floor: float, cyclic: Floats, shortest: int) -> Floats:
    """The noise's sd at each row, from first differences, which breaks in level hardly touch.

    Beside the ``cyclic`` pattern, it stays the same for at least ``shortest`` rows.
    """
    changes = np.diff(values)
    changes = (changes - np.median(changes)) / (math.sqrt(2) * cyclic[1:])
    breaks = size_breaks(size_scores(changes, floor), shortest)[0]
    scale = np.zeros(len(values))
    for rows in segments(breaks, len(changes)):
        # Near an uncertain edge the larger scale is the safe one.
        widened = scale[max(rows.start - SHORTEST_REGIME, 0) : rows.stop + SHORTEST_REGIME]
        np.maximum(widened, spread(changes[rows]), out=widened)
    return np.asarray(np.sqrt((scale * cyclic) ** 2 + floor))
