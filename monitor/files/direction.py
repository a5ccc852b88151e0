"""Measures which way time runs in a file."""

import numpy as np

from monitor.files.block import Block

_UNSEEN = np.iinfo(np.int64).min


class Direction:
    """Counts the steps forward, back and in place between consecutive rows of each series."""

    def __init__(self) -> None:
        self.forward = self.back = self.in_place = 0
        self._latest = np.empty(0, np.int64)
        self._new_extremes = [0, 0]
        self._extremes = [_UNSEEN, _UNSEEN]

    def add(self, block: Block) -> None:
        """Take in the next rows of the file."""
        unseen = max(int(block.keys.max()) + 1 - len(self._latest), 0)
        self._latest = np.append(self._latest, np.full(unseen, _UNSEEN))
        order = np.argsort(block.keys, kind="stable")
        keys, times = block.keys[order], block.times[order]
        is_first = np.diff(keys, prepend=-1) != 0
        before = np.where(is_first, self._latest[keys], np.roll(times, 1))
        is_last = np.roll(is_first, -1)
        self._latest[keys[is_last]] = times[is_last]
        self.forward += int(np.sum((times > before) & (before != _UNSEEN)))
        self.back += int(np.sum(times < before))
        self.in_place += int(np.sum(times == before))
        for side, signed in enumerate((block.times, -block.times)):
            reached = np.maximum.accumulate(np.append(self._extremes[side], signed))
            self._new_extremes[side] += int(np.sum(reached[1:] > reached[:-1]))
            self._extremes[side] = int(reached[-1])

    @property
    def is_newest_first(self) -> bool:
        return self.back > self.forward

    @property
    def strays(self) -> int:
        """The steps that go against the file's direction."""
        return min(self.forward, self.back)

    @property
    def rows_at_new_times(self) -> int:
        """The rows that go beyond every earlier row, of whichever series."""
        return max(self._new_extremes)

    @property
    def steps(self) -> int:
        return self.forward + self.back + self.in_place
