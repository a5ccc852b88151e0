"""One flat array for the rings and profiles that only some series have."""

import mmap
from collections import defaultdict

import numpy as np


class BufferPool:
    """Hands out blocks and reuses the returned ones; series of one kind want the same size."""

    def __init__(self) -> None:
        self.values = np.zeros(0, np.float32)
        self._used = 0
        self._sizes: dict[int, int] = {}
        self._free: defaultdict[int, list[int]] = defaultdict(list)

    def take(self, size: int) -> int:
        """The start of a block of ``size`` values. ``values`` may be a new array afterwards."""
        if self._free[size]:
            return self._free[size].pop()
        start = self._used
        self._used += size
        if self._used > len(self.values):
            # Mapped, so that the unused half takes no memory and the old array's is given back.
            pages = mmap.mmap(-1, 2 * self._used * self.values.itemsize, access=mmap.ACCESS_COPY)
            grown = np.frombuffer(pages, np.float32)
            grown[:start] = self.values[:start]
            self.values = grown
        self._sizes[start] = size
        return start

    def block(self, start: int) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
        """A view of the block that starts there."""
        return self.values[start : start + self._sizes[start]]

    def give_back(self, start: int) -> None:
        """Let a block be used again."""
        self._free[self._sizes[start]].append(start)
