"""Exact medians and other order statistics.

NumPy's own spend most of their time in checks if an array is short, and in moving values that are
nowhere near the rank if it is long.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats

_LONG = 8192
# Places in an array, as shares of its length. Steps of the golden ratio keep in step with no cycle.
_PROBES = np.arange(1024) * (math.sqrt(5) - 1) / 2 % 1
# Four standard errors of a rank among the probes.
_MARGIN = 64


def _around(values: Floats, rank: int) -> tuple[Floats, int]:
    """The values that are near this rank, as a sample places it, and the count of those below."""
    sample = np.sort(values[(_PROBES * len(values)).astype(np.int64)])
    at = rank * len(sample) // len(values)
    low = sample[at - _MARGIN] if at >= _MARGIN else -math.inf
    high = sample[at + _MARGIN] if at + _MARGIN < len(sample) else math.inf
    is_below = values < low
    return values.compress(~is_below & (values <= high)), int(np.count_nonzero(is_below))


def _neighbours(values: Floats, first: int, last: int) -> tuple[float, float]:
    """The values of two ranks that are equal or adjacent (Floyd and Rivest, 1975)."""
    if len(values) > _LONG:
        near, below = _around(values, first)
        if below <= first and last < below + len(near):
            values, first, last = near, first - below, last - below
    parted = np.partition(values, last)
    return float(parted[:last].max() if first < last else parted[last]), float(parted[last])


def ranked(values: Floats, rank: int) -> float:
    """The same as ``np.sort(values)[rank]``.

    >>> ranked(np.array([4.0, 1.0, 2.0, 9.0]), -2)
    4.0
    """
    rank += len(values) * (rank < 0)
    return _neighbours(values, rank, rank)[0]


def median(values: Floats) -> float:
    """Of all the values, none of which may be NaN. It is NaN if there are none.

    >>> median(np.array([4.0, 1.0, 2.0, 9.0]))
    3.0
    """
    if (n := values.size) > _LONG:
        lower, upper = _neighbours(values.ravel(), (n - 1) // 2, n // 2)
        return 0.5 * lower + 0.5 * upper
    ordered = np.sort(values, axis=None)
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
