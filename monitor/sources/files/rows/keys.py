"""Numbers the series of a long file, and names them by the columns that tell them apart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.columns.roles import Roles
from monitor.sources.files.tables.cells import tidy
from monitor.sources.files.tables.table import Chunk, Table


class Keys:
    """A key counts the series in the order of their first rows."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self._table = table
        self._roles = roles
        self._keys: dict[tuple[str, ...], int] = {}

    def __len__(self) -> int:
        return len(self._keys)

    def of(self, chunk: Chunk, is_row: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Each row's key, or -1 where the cells that should name its series are empty."""
        if not self._roles.naming:
            return np.zeros(len(is_row), np.int64)
        rows = list(zip(*(chunk.columns[place] for place in self._roles.naming), strict=True))
        known = {}
        for cells in dict.fromkeys(rows[row] for row in np.flatnonzero(is_row).tolist()):
            parts = tuple(map(tidy, cells))
            if self._roles.tags or any(parts):
                known[cells] = self._keys.setdefault(parts, len(self._keys))
        return np.array([known.get(cells, -1) for cells in rows], np.int64)

    def names(self, values: Sequence[str]) -> list[list[str]]:
        """For each key, the name of the series in each value column."""
        stems = self._stems()
        if not any(stems):
            return [list(values)]
        if len(self._roles.values) == 1:
            return [[stem or values[0]] for stem in stems]
        return [[f"{stem}.{column}" if stem else column for column in values] for stem in stems]

    def _stems(self) -> list[str]:
        naming = self._roles.naming
        shown, count = list(range(len(self._roles.series))), 0
        for part in range(len(shown) - 1, len(naming)):
            tried = [*shown, part] if part >= len(self._roles.series) else shown
            told_apart = len({tuple(key[each] for each in tried) for key in self._keys})
            # A series that lacks the tags so far still needs a name.
            fills = any(key[part] and not any(key[each] for each in shown) for key in self._keys)
            if told_apart > count or (count > 1 and fills):
                shown, count = tried, told_apart
        if not shown and self._table.layout.title in naming and len(self._roles.values) == 1:
            shown = [naming.index(self._table.layout.title)]
        stems = [".".join(filter(None, (key[part] for part in shown))) for key in self._keys]
        if len(set(stems)) == len(stems):
            return stems
        # Joined by dots, "a.b" with "c" is the same as "a" with "b.c".
        return [",".join(repr(key[part]) for part in shown) for key in self._keys]
