"""The inner product of two series."""

import numpy as np

from detectors.numerics.compiled import Floats

# Beyond this, OpenBLAS wakes its threads. They save microseconds and then spin for milliseconds.
_ONE_THREAD = 10_000


def inner(left: Floats, right: Floats) -> float:
    """On one thread, however long the series are.

    >>> inner(np.ones(20_000), np.full(20_000, 0.5))
    10000.0
    """
    if len(left) <= _ONE_THREAD:
        return float(left @ right)
    odd = len(left) % _ONE_THREAD
    blocks = (each[odd:].reshape(-1, _ONE_THREAD) for each in (left, right))
    return float(left[:odd] @ right[:odd] + np.vecdot(*blocks).sum())
