"""Finds the labels of a long file's series in its columns of text."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.labels import as_labels
from monitor.sources.files.tables.cells import tidy
from monitor.sources.files.tables.table import Chunk


class Labelling:
    """A column is a label if no series has two values in it. An empty cell is no value."""

    def __init__(self, names: Sequence[str], places: Iterable[int]) -> None:
        self._names = names
        # A column called "series" would only repeat the name.
        self._values: dict[int, dict[int, str]] = {
            place: {} for place in places if names[place].lower() != "series"
        }

    def add(self, chunk: Chunk, keys: NDArray[np.int64]) -> None:
        """``keys`` number each row's series, and are negative for a row that has none."""
        for place, by_key in list(self._values.items()):
            for key, cell in set(zip(keys.tolist(), chunk.columns[place], strict=True)):
                if key >= 0 and (text := tidy(cell)) and by_key.setdefault(key, text) != text:
                    del self._values[place]
                    break

    def labels(self, key: int) -> dict[str, str]:
        """Call it after the last chunk."""
        return as_labels((self._names[p], by_key.get(key)) for p, by_key in self._values.items())
