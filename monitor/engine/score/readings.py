"""What the compiled path hands to the scorer: each row, with its forecast and its statistics."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Record, inlined
from detectors.registry import NAMES
from monitor.engine.baseline.rings import Ring
from offline.seasonal.calendar import WEEK

RATIOS = len(NAMES)

READING = np.dtype(
    [
        ("slot", "<i4"),
        ("row", "<i4"),  # in its batch
        ("time", "<i8"),
        ("local", "<i8"),
        # The forecast, as in ``value = offset + gain * level``. It cannot judge a ``scale`` of 0.
        ("value", "<f8"),
        ("offset", "<f8"),
        ("gain", "<f8"),
        ("scale", "<f8"),
        ("residual", "<f8"),  # the recursive one, or 0
        ("week_ago", "<f8"),  # the mean of that half hour, or NaN
        ("level_change", "<f8"),  # the new level over the old, if ``has_broken``
        ("ratios", "<f4", RATIOS),
        ("has_broken", "?"),  # since the row before
        ("is_stuck", "?"),
        ("awaits_cycle", "?"),  # one that is declared, and has not been learnt yet
    ],
    align=True,
)


class Filling(NamedTuple):
    """Room for records that a kernel writes, of which ``used[0]`` are filled."""

    room: NDArray[Any]
    used: NDArray[np.int64]

    @property
    def filled(self) -> NDArray[Any]:
        return self.room[: self.used[0]]


def room_for(count: int, dtype: np.dtype[Any]) -> Filling:
    """Pages that are never written to cost nothing."""
    return Filling(np.empty(count, dtype), np.zeros(1, np.int64))


@inlined
def week_ago(cursor: Record, ring: Ring) -> float:
    """The mean of the bucket a week before the open one."""
    bucket = cursor.head - WEEK // cursor.width if cursor.width else cursor.first
    return float(cursor.origin + ring[bucket % len(ring)]) if bucket > cursor.first else math.nan
