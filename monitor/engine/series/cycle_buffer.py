"""Where each part of a series' cycle lies in its block of the pool."""

from typing import NamedTuple

from detectors.numerics.compiled import Record, inlined
from monitor.engine.baseline.rings import Ring
from monitor.engine.series.buffers import BufferPool


class CycleBuffer(NamedTuple):
    """Views. The first two have a place for each row of the history."""

    offsets: Ring
    scales: Ring
    ring: Ring
    profiles: Ring  # of the noise, then of each period


@inlined
def starts(track: Record, length: int) -> tuple[int, int, int, int]:
    """The position in the pool of each part of a ``CycleBuffer``."""
    ring = track.block + 2 * length
    return track.block, track.block + length, ring, ring + track.buckets


def cycle_buffer(pool: BufferPool, track: Record, length: int) -> CycleBuffer:
    edges = starts(track, length)
    ends = (*edges[1:], edges[0] + len(pool.block(edges[0])))
    return CycleBuffer(*(pool.values[first:end] for first, end in zip(edges, ends, strict=True)))


def new_cycle_buffer(
    pool: BufferPool, track: Record, length: int, buckets: int, profiles: int
) -> CycleBuffer:
    track["block"], track["buckets"] = pool.take(2 * length + buckets + profiles), buckets
    buffer = cycle_buffer(pool, track, length)
    buffer.offsets[:], buffer.scales[:], buffer.profiles[:] = 0.0, 1.0, 0.0
    return buffer
