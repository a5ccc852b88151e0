"""Named columns that can be read in chunks, whatever the file's format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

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
class Layout:
    """The columns whose part the format itself declares.

    ``naming`` are those that tell series apart, and ``title`` the one that names a lone series.
    """

    time: int | None = None
    value: int | None = None
    naming: tuple[int, ...] = ()
    title: int | None = None


@dataclass(frozen=True)
class Table:
    """``chunks`` starts again at each call. A column without a name has "".

    ``notes`` say what was left out or rearranged to get the table.
    """

    names: list[str]
    chunks: Callable[[], Iterator[Chunk]]
    delimiter: str | None = None
    layout: Layout = Layout()
    notes: tuple[str, ...] = ()


def rows_of(table: Table) -> Iterator[tuple[int, Row]]:
    """Each row with its number."""
    for chunk in table.chunks():
        yield from zip(chunk.rows, zip(*chunk.columns, strict=True), strict=True)


def chunked(rows: Iterator[tuple[int, Row]], width: int) -> Iterator[Chunk]:
    """Numbered rows of one width, as chunks."""
    while taken := list(islice(rows, rows_per_chunk(width))):
        numbers, cells = zip(*taken, strict=True)
        yield Chunk(numbers, list(zip(*cells, strict=True)))


def rows_per_chunk(width: int) -> int:
    """How many rows to hold at a time. Refuses a table that is too wide."""
    if width > limits.MAX_COLUMNS:
        raise InputError(f"the file has more than the limit of {limits.MAX_COLUMNS:,} columns")
    return max(_CHUNK_CELLS // max(width, 1), 100)
