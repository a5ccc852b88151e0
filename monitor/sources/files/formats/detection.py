"""Tells a file's format by its content, whatever its name."""

import re
from dataclasses import replace

from detectors.errors import InputError
from monitor.sources.files.formats.archive import archive_kind, unpack_table
from monitor.sources.files.formats.delimited import read_delimited
from monitor.sources.files.formats.influx import is_influx, read_influx
from monitor.sources.files.formats.json_lines import is_json, read_json
from monitor.sources.files.formats.source import Source
from monitor.sources.files.formats.text import Text
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.table import Table

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# Before Stata 13: the version, the byte order, and a one.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")


def open_table(source: Source, dialect: Dialect) -> Table:
    """The table in the source. The binary formats' libraries load only when they are needed."""
    kind = _kind(source)
    if kind == "zip":
        source, is_asked_for = unpack_table(source, dialect.sheet)
        dialect = replace(dialect, sheet=None) if is_asked_for else dialect
        if (kind := _kind(source)) == "zip":
            raise InputError(f"{source.name} is another archive: unpack it first")
    if kind == "parquet":
        from monitor.sources.files.formats.parquet import read_parquet

        return read_parquet(source)
    if kind == "xlsx":
        from monitor.sources.files.formats.xlsx import read_xlsx

        return read_xlsx(source, dialect)
    if kind == "stata":
        from monitor.sources.files.formats.stata import read_stata

        return read_stata(source)
    if kind != "text":
        from monitor.sources.files.formats.calamine import read_with_calamine

        return read_with_calamine(source, kind, dialect)
    text = Text(source, dialect.encoding)
    if is_json(text):
        return read_json(text)
    return read_influx(text) if is_influx(text, dialect) else read_delimited(text, dialect)


def _kind(source: Source) -> str:
    if not source.head.strip():
        raise InputError(f"{source.name} is empty")
    if source.head.startswith(_ZIP):
        return archive_kind(source)
    if source.head.startswith(b"PAR1\x15"):
        return "parquet"
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    return "stata" if _STATA.match(source.head) else "text"
