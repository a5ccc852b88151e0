"""Rings of bucket means: a long, cheap memory from which cycles are found and fitted."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, inlined, kernel, lean

Ring = NDArray[np.float32]

_LARGEST_STORED = 1e37


@lean
def _turn(dial: Record, ring: Ring, bucket: int) -> None:
    mean = dial.total / dial.filled if dial.filled else math.nan
    ring[dial.head % len(ring)] = mean if abs(mean) < _LARGEST_STORED else math.nan
    for empty in range(max(dial.head + 1, bucket - len(ring)), bucket):
        ring[empty % len(ring)] = math.nan
    dial.head, dial.total, dial.filled = bucket, 0.0, 0


@inlined
def add_to_ring(dial: Record, ring: Ring, position: int, value: float) -> None:
    """Add an observation to the bucket that holds ``position``."""
    if position - dial.anchor >= (dial.head + 1) * dial.width:
        _turn(dial, ring, (position - dial.anchor) // dial.width)
    dial.total += value - dial.origin
    dial.filled += 1


@lean
def fill_ring(dial: Record, ring: Ring, positions: Integers, values: Floats) -> None:
    """Add observations in order."""
    for t in range(len(values)):
        add_to_ring(dial, ring, positions[t], values[t])


@kernel
def unroll(dial: Record, ring: Ring) -> Floats:
    """The finished buckets, oldest first and NaN where empty. The last is ``dial.head - 1``."""
    means = np.empty(min(dial.head - dial.first, len(ring)))
    position = (dial.head - len(means)) % len(ring)
    for i in range(len(means)):
        means[i] = ring[position]
        position = position + 1 if position + 1 < len(ring) else 0
    return means
