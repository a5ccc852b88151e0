"""Named columns that can be read in chunks, whatever the file's format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.tables.cells import Cell

Row = Sequence[Cell]

_CHUNK_CELLS = 40_000


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, by column. ``rows`` numbers them as an editor would, from 1."""

    rows: Sequence[int]
    columns: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Table:
    """``chunks`` starts again at each call. A column without a name has ""."""

    names: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    delimiter: str | None = None


def rows_per_chunk(width: int) -> int:
    """How many rows to hold at a time. Refuses a table that is too wide."""
    if width > limits.MAX_COLUMNS:
        raise InputError(f"the file has more than the limit of {limits.MAX_COLUMNS:,} columns")
    return max(_CHUNK_CELLS // max(width, 1), 100)
