"""Measures of centre and spread that spikes do not move."""

import numpy as np

from detectors.numerics.compiled import Floats, kernel, lean
from detectors.numerics.medians import ranked

# The median and the 90th percentile of the size of a standard normal variable.
NORMAL_50, _NORMAL_90 = 0.6745, 1.6448536269514722
_SUBSAMPLE = 128


@lean
def _move_below(values: Floats, low: int, high: int, bound: float) -> int:
    """Gather the values under ``bound`` first, without a branch that would be mispredicted."""
    for i in range(low, high):
        value = values[i]
        values[i] = values[low]
        values[low] = value
        low += value < bound
    return low


@lean
def _select(values: Floats, rank: int) -> float:
    """The value of that rank; reorders ``values``."""
    low, high = int(np.int64(0)), len(values)
    while high - low > 1:
        pivot = values[(low + high) // 2]
        split = _move_below(values, low, high, pivot)
        if split == low:
            # The pivot is the least, so set aside all that equal it.
            split = max(_move_below(values, low, high, np.nextafter(pivot, np.inf)), low + 1)
            if rank < split:
                return float(pivot)
        low, high = (low, split) if rank < split else (split, high)
    return float(values[rank])


@kernel
def centre_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and a scale that is the sd for Gaussian data; both from an even subsample.

    The scale comes from the 90th percentile of the distances, not their median, so that it stays
    positive for sparse counts. It is 0 only when all values are equal.
    """
    size = min(len(values), _SUBSAMPLE)
    sample = np.empty(size)
    for i in range(size):
        sample[i] = values[i * len(values) // _SUBSAMPLE if size == _SUBSAMPLE else i]
    centre = _select(sample, size // 2)
    for i in range(size):
        sample[i] = abs(sample[i] - centre)
    spread = _select(sample, int(0.9 * (size - 1) + 0.5)) / _NORMAL_90
    if spread == 0.0:
        for value in values:
            spread += abs(value - centre) / len(values)
    return centre, spread


def spread(deviations: Floats) -> float:
    """The sd for Gaussian data. It is read from the 90th percentile, so that it ignores spikes."""
    rank = int(0.9 * (len(deviations) - 1))
    return ranked(np.abs(deviations), rank) / _NORMAL_90
