"""How the noise grows with the height of a cycle, which decides the scale that suits a series."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.spikes import CLIP

_GROUPS = 6
# The variance of the size of Gaussian noise over its squared mean.
_SIZE_VARIANCE = 0.57
# A chi-square. Residuals are seldom independent, so it is far beyond the nominal level.
_UNEVEN = 30.0
# The noise of counts grows as the height to the power of a half.
_LEAST_POWER = 0.35


def _groups(heights: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean height, the residuals' mean size less spikes, and the count, by band of height."""
    is_known = ~np.isnan(heights + residuals)
    heights, sizes = heights[is_known], np.abs(residuals[is_known])
    if not len(heights) or not np.ptp(heights) or not sizes.any():
        return np.zeros(1), np.ones(1), np.ones(1)
    group = (np.sqrt((heights - heights.min()) / np.ptp(heights)) * (_GROUPS - 1e-9)).astype(int)
    counts = np.bincount(group).astype(float)
    for _ in range(3):
        # One reading's worth of the pooled size keeps a small or silent group above zero.
        means = (np.bincount(group, sizes) + sizes.mean()) / (counts + 1)
        sizes = np.minimum(sizes, CLIP * means[group])
    used = counts > 0
    return np.bincount(group, heights)[used] / counts[used], means[used], counts[used]


def noise_by_height(heights: Floats, residuals: Floats, at: Floats) -> Floats:
    """The size of the noise at the heights ``at``; one size unless it clearly varies."""
    centres, sizes, counts = _groups(heights, residuals)
    logs = np.log(sizes)
    mean = np.average(logs, weights=counts)
    if counts @ (logs - mean) ** 2 < _UNEVEN * _SIZE_VARIANCE:
        return np.full(at.shape, np.exp(mean))
    return np.asarray(np.interp(at, centres, sizes))


def may_grow_with_height(heights: Floats, residuals: Floats) -> bool:
    """False only if the noise clearly grows more slowly than that of counts."""
    centres, sizes, counts = _groups(heights, residuals)
    logs = np.log(centres + 0.01 * centres.max() + 1e-300)
    logs -= np.average(logs, weights=counts)
    information = counts @ logs**2
    if information <= 0:
        return True
    power = (counts * logs) @ np.log(sizes) / information
    return bool(power + 2.0 * (_SIZE_VARIANCE / information) ** 0.5 >= _LEAST_POWER)
