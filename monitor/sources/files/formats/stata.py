"""Stata's dta files."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from monitor.sources.files.formats.source import Source
from monitor.sources.files.tables.cells import Cell
from monitor.sources.files.tables.table import Chunk, Table, rows_per_chunk


def read_stata(source: Source) -> Table:
    """The variables, with Stata's dates in ISO 8601 and labelled codes as their numbers."""
    with source.reading("Stata file") as stream:
        content = b"".join(_blocks(stream, source))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about encodings and the types of dates
            # From memory, so that a damaged size cannot ask for more than the file has.
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        columns = [_spelt(frame.iloc[:, place]) for place in range(frame.shape[1])]
    size = rows_per_chunk(len(columns))

    def chunks() -> Iterator[Chunk]:
        for start in range(0, len(frame) if columns else 0, size):
            cells = [_cells(column.iloc[start : start + size]) for column in columns]
            yield Chunk(range(start + 1, start + 1 + len(cells[0])), cells)

    return Table(list(map(str, frame.columns)), chunks)


def _blocks(stream: io.BufferedIOBase, source: Source) -> Iterator[bytes]:
    size = 0
    while block := stream.read(1 << 20):
        source.check_size(size := size + len(block))
        yield block


def _spelt(column: Any) -> Any:
    """Dates as text. The whole column decides whether they show a clock."""
    return column.astype(str).where(column.notna()) if column.dtype.kind == "M" else column


def _cells(column: Any) -> list[Cell]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    # By way of text, so that a stored 0.1 is 0.1. Stata keeps years and ids as floats too.
    numbers = (float(str(value)) for value in column.to_numpy())
    return ["" if each != each else int(each) if each.is_integer() else each for each in numbers]
