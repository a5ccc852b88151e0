"""Rings of bucket means: a long, cheap memory from which cycles are found and fitted."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, composed, inlined, kernel, lean

Ring = NDArray[np.float32]

_LARGEST_STORED = 1e37


@inlined
def add_to_ring(cursor: Record, ring: Ring, position: int, value: float) -> None:
    """Add an observation to the bucket that holds ``position``."""
    if position - cursor.anchor >= (cursor.head + 1) * cursor.width:
        bucket = (position - cursor.anchor) // cursor.width
        mean = cursor.total / cursor.filled if cursor.filled else math.nan
        ring[cursor.head % len(ring)] = mean if abs(mean) < _LARGEST_STORED else math.nan
        for empty in range(max(cursor.head + 1, bucket - len(ring)), bucket):
            ring[empty % len(ring)] = math.nan
        cursor.head, cursor.total, cursor.filled = bucket, 0.0, 0
    cursor.total += value - cursor.origin
    cursor.filled += 1


# A copy for a cycle's record, which Numba would otherwise take for a subtype, with a warning.
add_to_cycle = composed(add_to_ring.py_func)  # type: ignore[attr-defined]


@lean
def fill_ring(cursor: Record, ring: Ring, positions: Integers, values: Floats) -> None:
    """Add observations in order."""
    for t in range(len(values)):
        add_to_ring(cursor, ring, positions[t], values[t])


@kernel
def unroll(cursor: Record, ring: Ring) -> Floats:
    """The finished buckets, oldest first and NaN where empty. The last is ``cursor.head - 1``."""
    means = np.empty(min(cursor.head - cursor.first, len(ring)))
    position = (cursor.head - len(means)) % len(ring)
    for i in range(len(means)):
        means[i] = ring[position]
        position = position + 1 if position + 1 < len(ring) else 0
    return means
