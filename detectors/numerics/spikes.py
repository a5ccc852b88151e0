"""Treatments of spikes: clip them about the median or a running median, or measure them."""

import numpy as np

from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.robust_scale import centre_and_spread

CLIP = 4.0


@kernel
def write_winsorised(values: Floats, clipped: Floats) -> float:
    """Pull each value to within reach of the median, and return the spread that set the reach."""
    centre, spread = centre_and_spread(values)
    for t in range(len(values)):
        clipped[t] = min(max(values[t], centre - CLIP * spread), centre + CLIP * spread)
    return spread


def winsorised(values: Floats) -> Floats:
    """The same, as a new array."""
    clipped = np.empty(len(values))
    write_winsorised(values, clipped)
    return clipped


def despiked(series: Floats, spread: float) -> Floats:
    """Pull each row to within reach of its running median, which keeps steps and ramps."""
    padded = np.pad(series, 2, mode="reflect" if len(series) > 2 else "edge")
    local = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)[:, 2]
    reach = CLIP * max(spread, centre_and_spread(series - local)[1])
    result: Floats = series.clip(local - reach, local + reach)
    return result
