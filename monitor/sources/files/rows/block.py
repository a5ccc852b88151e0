"""Rows that have been converted to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Block:
    """``keys`` number the names in the series column; ``numbers`` is rows by columns."""

    keys: NDArray[np.int64]
    times: NDArray[np.int64]
    labels: list[str]
    numbers: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.times)

    def take(self, rows: NDArray[np.intp]) -> "Block":
        """The given rows, in the given order."""
        labels = [self.labels[row] for row in rows.tolist()]
        return Block(self.keys[rows], self.times[rows], labels, self.numbers[rows])

    def backwards(self) -> "Block":
        """The last row first."""
        return Block(self.keys[::-1], self.times[::-1], self.labels[::-1], self.numbers[::-1])

    def by_time(self) -> "Block":
        """Sorted, with rows of the same time in the order that they had."""
        return self.take(np.argsort(self.times, kind="stable"))


def joined(blocks: Sequence[Block]) -> Block:
    """One block after another."""
    return Block(
        np.concatenate([block.keys for block in blocks]),
        np.concatenate([block.times for block in blocks]),
        list(chain.from_iterable(block.labels for block in blocks)),
        np.concatenate([block.numbers for block in blocks]),
    )
