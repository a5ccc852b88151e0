"""Finds the series that have gone idle, by a clock that only the input moves.

Time is cut into rounds of a quarter of the limit. A round ends at the first row whose timestamp
lies beyond it, so a replay expires the same series at the same row. However far that timestamp
jumps, it ends one round only: an outage of the whole feed expires nothing.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

ROUNDS = 4


class IdleClock:
    """``last_round`` has every series that is held, with the round in which it was last fed."""

    def __init__(self, expire_after: float, round_: int = 0, began: int | None = None) -> None:
        self.round = round_
        self.round_began = began
        self.last_round: dict[str, int] = {}
        self._length = min(round(expire_after * 1e6 / ROUNDS), 2**62)

    def rows_ending_a_round(self, times: NDArray[np.int64]) -> list[int]:
        """The rows before which to call ``next_round``. Times are in microseconds."""
        if not len(times):
            return []
        if self.round_began is None:
            self.round_began = int(times[0])
        current = self.round_began // self._length
        if times.max() // self._length <= current:
            return []
        reached = np.maximum.accumulate(np.concatenate(([current], times // self._length)))
        rows: list[int] = np.flatnonzero(np.diff(reached)).tolist()
        return rows

    def note_fed(self, names: Iterable[str]) -> None:
        self.last_round.update(dict.fromkeys(names, self.round))

    def next_round(self, time: int) -> list[str]:
        """Begin a round, and forget and return the series that missed the last ``ROUNDS``."""
        self.round += 1
        self.round_began = time
        idle = [name for name, last in self.last_round.items() if last < self.round - ROUNDS]
        for name in idle:
            del self.last_round[name]
        return idle
