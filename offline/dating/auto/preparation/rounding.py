"""The least noise that a series can be said to have."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.spikes import LONGEST_SPIKE
from offline.dating.auto.preparation.runs import runs_of

_CHANGES_FOR_A_GRID = 6


def rounding_variance(values: Floats) -> float:
    """The least variance that the noise can be said to have; never 0.

    Counts and rounded readings hide anything within a step of their grid. A series that changes
    only a few times shows no grid, and has only the rounding of its arithmetic.
    """
    largest = float(np.abs(values).max())
    arithmetic = 1e-18 * float(values.var()) + (1e-15 * largest) ** 2 + 1e-200
    if np.count_nonzero(np.abs(np.diff(values)) > 1e-14 * largest) < _CHANGES_FOR_A_GRID:
        return arithmetic
    # On a steep trend the values lie far apart without any grid, but their changes do not.
    gaps = np.concatenate([np.diff(np.sort(each)) for each in (values, np.diff(values))])
    gaps = gaps[gaps > 1e-13 * largest]
    return arithmetic + (float(gaps.min()) ** 2 / 12 if len(gaps) else 0.0)


def sparse_variance(values: Floats) -> float:
    """If a series rests at one value and leaves it briefly, the variance of its usual departures.

    Without it, whatever is left once the spikes are gone would stand out from no noise at all.
    """
    distances = np.abs(values - np.median(values))
    runs = runs_of(distances > 0)
    share = np.count_nonzero(distances) / len(values)
    if len(runs) < 2 or 2 * share > 1 or np.diff(runs).mean() > LONGEST_SPIKE:
        return 0.0
    return float(share * np.median(distances[distances > 0]) ** 2)
