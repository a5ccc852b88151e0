"""Medians of short arrays, on which NumPy's own spends most of its time in checks."""

import math

import numpy as np

from detectors.numerics.compiled import Floats


def median(values: Floats) -> float:
    """Of all the values, none of which may be NaN. It is NaN if there are none.

    >>> median(np.array([4.0, 1.0, 2.0, 9.0]))
    3.0
    """
    ordered = np.sort(values, axis=None)
    n = len(ordered)
    return float(0.5 * ordered[(n - 1) // 2] + 0.5 * ordered[n // 2]) if n else math.nan


def medians_of_five(values: Floats) -> Floats:
    """Of each five neighbours, so there are four fewer.

    >>> medians_of_five(np.array([5.0, 1.0, 9.0, 2.0, 3.0, 0.0])).tolist()
    [3.0, 2.0]
    """
    # Of two pairs, the lesser minimum and the greater maximum cannot be the median.
    lesser, greater = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    a, b = np.maximum(lesser[:-3], lesser[2:-1]), np.minimum(greater[:-3], greater[2:-1])
    return np.asarray(np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), values[4:])))
