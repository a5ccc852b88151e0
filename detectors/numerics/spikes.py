"""Treatments of spikes: clip them about the median or a running median, or measure them."""

import numpy as np

from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.medians import median, medians_of_five
from detectors.numerics.robust_scale import NORMAL_50, centre_and_spread, spread

# In sds.
CLIP = 4.0
LONGEST_SPIKE = 3
_WILD = 1e6


@kernel
def write_winsorised(values: Floats, clipped: Floats) -> float:
    """Pull each value to within reach of the median, and return the spread that set the reach."""
    centre, scale = centre_and_spread(values)
    for t in range(len(values)):
        clipped[t] = min(max(values[t], centre - CLIP * scale), centre + CLIP * scale)
    return scale


def winsorised(values: Floats) -> Floats:
    """The same, as a new array."""
    clipped = np.empty(len(values))
    write_winsorised(values, clipped)
    return clipped


def despiked(series: Floats, noise: float) -> Floats:
    """Pull each row to within reach of its running median, which keeps steps and ramps."""
    if len(series) < 3:
        return series
    local = medians_of_five(np.concatenate([series[2:0:-1], series, series[-2:-4:-1]]))
    reach = CLIP * max(noise, centre_and_spread(series - local)[1])
    result: Floats = series.clip(local - reach, local + reach)
    return result


def spike_heights(values: Floats, scale: Floats, reach: float, longest: int) -> Floats:
    """Each spike's distance from the running median, and 0 elsewhere.

    A running median follows steps and ramps exactly, but no excursion of up to ``longest`` rows.

    >>> spike_heights(np.array([0.0, 0, 9, 0, 0, 7, 7, 7]), np.ones(8), 4.5, 1)
    array([0., 0., 9., 0., 0., 0., 0., 0.])
    """
    # The daemon loads this module as it starts, and does not need SciPy for the rest of it.
    from scipy.ndimage import median_filter

    # In skewed noise the median step between neighbours is not 0, even without a trend.
    lag = max(longest, 1)
    drift = median(values[lag:] - values[:-lag]) / lag
    level = values - drift * np.arange(len(values))
    medians = median_filter(level, 2 * longest + 1)[longest : len(level) - longest]
    medians = np.pad(medians, longest, mode="edge")
    heights = level - medians
    # Persistent noise strays further from a wide median than its first differences suggest.
    straying = median(np.abs(heights) / scale) / NORMAL_50
    allowed = reach * max(straying, 1.0) * scale
    far = np.flatnonzero(np.abs(heights) > allowed)
    # Beside a step one stray row can tip the median, so a spike must stand out from each side too.
    for side in (-longest, longest):
        beside = medians[(far + side).clip(0, len(level) - 1)]
        far = far[np.abs(level[far] - beside) > allowed[far] / 2]
    # The top of a smooth peak, or the end of a curve, is far from the median too; but no jump.
    around = (far[:, None] + np.arange(-lag, lag + 1)).clip(0, len(level) - 1)
    far = far[np.abs(np.diff(level[around])).max(axis=1) > 0.6 * np.abs(heights[far])]
    found = np.zeros(len(values))
    found[far] = heights[far]
    return found


def without_fill_values(values: Floats) -> Floats:
    """Lone values such as 1e30, which would cost the rest all their digits, are bridged over."""
    deviations = values - median(values)
    scale = spread(deviations)
    if not 0 < _WILD * scale < np.abs(deviations).max():
        return values
    longest = min(LONGEST_SPIKE, len(values) // 8)
    tame = spike_heights(deviations, np.full(len(values), scale), _WILD, longest) == 0
    return np.asarray(np.interp(np.arange(len(values)), np.flatnonzero(tame), values[tame]))
