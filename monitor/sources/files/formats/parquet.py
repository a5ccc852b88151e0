"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from detectors.errors import InputError
from monitor.sources.files.formats.source import Source
from monitor.sources.files.tables.cells import Cell
from monitor.sources.files.tables.table import Chunk, Table, rows_per_chunk


def read_parquet(source: Source) -> Table:
    """The table, with the fields of a struct as columns named ``outer.inner``."""
    with _opened(source) as file:
        names = _flat(file.schema_arrow.empty_table()).column_names

    def chunks() -> Iterator[Chunk]:
        first = 1
        with _opened(source) as file:
            for batch in file.iter_batches(rows_per_chunk(len(names))):
                columns = _flat(pa.Table.from_batches([batch])).columns
                if len(batch):
                    yield Chunk(range(first, first + len(batch)), list(map(_cells, columns)))
                first += len(batch)

    return Table(["" if name.startswith("__index_level_") else name for name in names], chunks)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.open() as stream:
        try:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, LookupError, OverflowError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{source.name} is not a readable Parquet file: {cause}") from None


def _flat(table: Any) -> Any:
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _cells(column: Any) -> list[Cell]:
    kind = column.type
    if pa.types.is_nested(kind):
        return [""] * len(column)
    if getattr(kind, "extension_name", "") == "pandas.period":
        return [str(period) for period in pa.table({"period": column}).to_pandas()["period"]]
    if pa.types.is_decimal(kind) or kind in (pa.float16(), pa.float32()):
        # By way of text, so that a stored 0.1 is the 0.1 that a CSV would give.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_timestamp(kind):
        column = pc.replace_substring_regex(column.cast(pa.string()), r"\.0+($|[-+Z])", r"\1")
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
        column = column.cast(pa.string())
    return ["" if value is None else value for value in column.to_pylist()]
