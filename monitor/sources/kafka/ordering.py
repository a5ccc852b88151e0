"""Decides how much of each partition can go on, so that every series goes on in order.

A partition is taken from its front, so that one offset says how far it has gone. Two clocks can say
where to cut them all. Kafka's timestamps are right wherever a series was sent in order, even one
series after another, or each with a delay of its own. The data's time is right where partitions
were filled one after another. The cut that puts fewer rows out of order is taken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ROW = np.dtype([(name, np.int64) for name in ("offset", "stamp", "time", "series")])
_NEVER = np.iinfo(np.int64).min


class Waiting(NamedTuple):
    """One partition's rows, of which the first ``ripe`` have waited long enough.

    If it ``has_more`` that is not read yet, nothing may pass ``last``, the latest row read from it.
    """

    rows: NDArray[np.void]
    ripe: int
    has_more: bool
    last: np.void | None


def choose_cut(partitions: Sequence[Waiting]) -> list[int]:
    """How many rows of each to release. A message's rows stay together."""
    cuts = [cut for clock in ("stamp", "time") if any(cut := _cut_by(clock, partitions))]
    if len(cuts) == 2 and cuts[0] != cuts[1]:
        return min(cuts, key=lambda cut: _overtaken(partitions, cut))
    return cuts[0] if cuts else [0] * len(partitions)


def _cut_by(clock: str, partitions: Sequence[Waiting]) -> list[int]:
    # A row counts as no later than those behind it, so one from the far future holds up nothing.
    keys = [np.minimum.accumulate(each.rows[clock][::-1])[::-1] for each in partitions]
    ripe = (key[each.ripe - 1] for key, each in zip(keys, partitions, strict=True) if each.ripe)
    horizon = max(ripe, default=_NEVER)
    for each in partitions:
        if each.has_more:
            # The rows of one millisecond may be in any order, so they go together.
            reached = _NEVER if each.last is None else each.last[clock] - (clock == "stamp")
            horizon = min(horizon, reached)
    cut = []
    for key, each in zip(keys, partitions, strict=True):
        count, offsets = int(np.searchsorted(key, horizon, "right")), each.rows["offset"]
        cut.append(count and int(np.searchsorted(offsets, offsets[count - 1], "right")))
    return cut


def _overtaken(partitions: Sequence[Waiting], cut: list[int]) -> int:
    """The rows that stay, and are older than one of their series that goes."""
    pairs = list(zip(partitions, cut, strict=True))
    going = np.concatenate([each.rows[:count] for each, count in pairs])
    staying = np.concatenate([each.rows[count:] for each, count in pairs])
    series, codes = np.unique(going["series"], return_inverse=True)
    newest = np.full(len(series), _NEVER)
    np.maximum.at(newest, codes, going["time"])
    at = np.searchsorted(series, staying["series"]).clip(max=len(series) - 1)
    return int(((series[at] == staying["series"]) & (staying["time"] < newest[at])).sum())
