"""Measures which way time runs in a file."""

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.rows.block import Block

_UNSEEN = np.iinfo(np.int64).min
_REMEMBERED = 10_000
# Any large odd number keeps apart the same time in different series.
_KEY_SPACING = 0x5DEECE66D1B3


class Direction:
    """Counts the steps forward, back and in place between consecutive rows of each series."""

    def __init__(self) -> None:
        self.forward = self.back = self.in_place = 0
        self._latest = np.empty(0, np.int64)
        self._new_extremes = [0, 0]
        self._extremes = [_UNSEEN, _UNSEEN]
        self._early = np.empty(0, np.int64)
        self._revisits = 0
        self._first_labels: dict[bool, str] = {}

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
        forward, back = (times > before) & (before != _UNSEEN), times < before
        self.forward += int(forward.sum())
        self.back += int(back.sum())
        self.in_place += int(np.sum(times == before))
        for is_back, steps in ((False, forward), (True, back)):
            if is_back not in self._first_labels and steps.any():
                self._first_labels[is_back] = block.labels[order[steps].min()]
        self._count_revisits((times + keys * _KEY_SPACING)[times != before])
        for side, signed in enumerate((block.times, -block.times)):
            reached = np.maximum.accumulate(np.append(self._extremes[side], signed))
            self._new_extremes[side] += int(np.sum(reached[1:] > reached[:-1]))
            self._extremes[side] = int(reached[-1])

    def _count_revisits(self, visits: NDArray[np.int64]) -> None:
        """Count the returns to a time that the series had left, among the file's early times."""
        if self.strays:
            is_known = np.isin(visits, self._early)
            self._revisits += int(is_known.sum())
            visits = visits[~is_known]
        if (room := _REMEMBERED - len(self._early)) > 0:
            distinct, counts = np.unique(visits, return_counts=True)
            self._revisits += int(np.sum(counts[:room] - 1))
            self._early = np.append(self._early, distinct[:room])

    @property
    def starts_again(self) -> bool:
        """Whether time runs in order through the same values more than once."""
        is_orderly = self.strays < 0.3 * (self.forward + self.back)
        return is_orderly and self._revisits > max(len(self._early) / 4, 3)

    @property
    def has_repeats(self) -> bool:
        """Whether many rows have a time that their series has had before, in whatever order."""
        return 4 * self.in_place > self.steps or self._revisits > len(self._early) / 4

    @property
    def first_stray(self) -> str:
        """The first time that goes against the file's direction, as it is spelt."""
        return self._first_labels[not self.is_newest_first]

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
