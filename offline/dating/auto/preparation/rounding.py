"""The noise that rounding adds to a series."""

import numpy as np

from detectors.numerics.compiled import Floats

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
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > 1e-14 * largest]
    return arithmetic + (float(gaps.min()) ** 2 / 12 if len(gaps) else 0.0)
