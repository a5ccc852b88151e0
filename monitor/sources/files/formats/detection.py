"""Tells a file's format by its content, whatever its name."""

from detectors.errors import InputError
from monitor.sources.files.formats.delimited import read_delimited
from monitor.sources.files.formats.json_lines import is_json, read_json_lines
from monitor.sources.files.formats.source import Source
from monitor.sources.files.formats.text import Text
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.table import Table


def open_table(source: Source, dialect: Dialect) -> Table:
    """The table in the source. The binary formats' libraries load only when they are needed."""
    if not source.head.strip():
        raise InputError(f"{source.name} is empty")
    if source.head.startswith(b"PAR1\x15"):
        from monitor.sources.files.formats.parquet import read_parquet

        return read_parquet(source)
    if source.head.startswith(b"PK\x03\x04"):
        from monitor.sources.files.formats.workbook import read_workbook

        return read_workbook(source, dialect)
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or encrypted workbook: save it as xlsx or CSV")
    text = Text(source, dialect.encoding)
    return read_json_lines(text) if is_json(text) else read_delimited(text, dialect)
