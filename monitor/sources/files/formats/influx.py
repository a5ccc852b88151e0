"""InfluxDB's CSV: one table after another, each with its own header and perhaps annotations."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from detectors.errors import InputError
from monitor.sources.files.formats.delimited import runs_of_rows
from monitor.sources.files.formats.text import Text
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import Cell, kind_of, quoted
from monitor.sources.files.tables.table import Layout, Table, chunked, rows_per_chunk

_START = re.compile(r'\s*(?:"?#(?:group|datatype|default)"?,.*\s+)*(?:"")?,"?result"?,"?table"?,')
_ANNOTATIONS = ("#group", "#datatype", "#default")
_NO_TAGS = ("", "table", "_start", "_stop", "_time", "_value")
_FIRST = ("_measurement", "_field")


@dataclass(frozen=True)
class _Schema:
    names: list[str]
    tags: list[str]
    defaults: dict[str, str]
    holds_text: bool


def is_influx(text: Text, dialect: Dialect) -> bool:
    """Whether the text starts as the answer to a Flux query does."""
    return dialect.delimiter in (None, ",", "comma") and bool(_START.match(text.head[:16_384]))


def read_influx(text: Text) -> Table:
    """All tables as one, with their columns matched by name. Tags name the series."""
    columns: dict[str, None] = {}
    tags: dict[str, None] = {}
    latest, has_text = None, False
    for _, schema, _ in _records(text):
        if schema is not latest:
            latest, has_text = schema, has_text or schema.holds_text
            columns |= dict.fromkeys(schema.names)
            tags |= dict.fromkeys(schema.tags)
            rows_per_chunk(len(columns))
    names = list(columns)

    def rows() -> Iterator[tuple[int, list[Cell]]]:
        for line, schema, row in _records(text):
            if not schema.holds_text:
                filled = zip(schema.names, row, strict=False)
                cells = schema.defaults | {name: cell for name, cell in filled if cell}
                yield line, [cells.get(name, "") for name in names]

    naming = sorted(tags, key=lambda name: (name not in _FIRST, name == "_field", name == "result"))
    layout = Layout(
        time=names.index("_time") if "_time" in names else None,
        value=names.index("_value") if "_value" in names else None,
        naming=tuple(map(names.index, naming)),
    )
    notes = ("left out the fields that hold text",) if has_text else ()
    return Table(names, lambda: chunked(rows(), len(names)), ",", layout, notes)


def _records(text: Text) -> Iterator[tuple[int, _Schema, list[str]]]:
    annotations: dict[str, list[str]] = {}
    header: list[str] = []
    schema = None
    for line, row in enumerate(chain.from_iterable(runs_of_rows(text, ",")), start=1):
        if not any(row):
            continue
        if row[0] in _ANNOTATIONS:
            annotations[row[0]], header, schema = row, [], None
        elif not header or row[1:3] in (["result", "table"], ["error", "reference"]):
            header, schema = row, None
        elif header[1:3] == ["error", "reference"]:
            raise InputError(f"line {line}: the query failed with {quoted(''.join(row[:2]))}")
        else:
            if schema is None:
                schema, annotations = _schema(header, annotations, row), {}
            yield line, schema, row


def _schema(names: list[str], annotations: dict[str, list[str]], first: list[str]) -> _Schema:
    groups, types, defaults = (
        dict(zip(names[1:], annotations.get(each, [])[1:], strict=False)) for each in _ANNOTATIONS
    )
    cells = dict(zip(names, first, strict=False))

    def is_tag(name: str) -> bool:
        if "true" in groups.values():
            return groups.get(name) == "true" or name == "result"
        if types:
            return types.get(name) == "string"
        return "_value" in cells or kind_of(cells.get(name, "")) == "text"

    tags = [name for name in names if name not in _NO_TAGS and is_tag(name)]
    return _Schema(names, tags, defaults, types.get("_value") == "string")
