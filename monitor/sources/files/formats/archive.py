"""Zip archives: those that are workbooks, and those that hold a table."""

import logging
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from detectors.errors import InputError
from monitor.sources.files.formats.source import Source
from monitor.sources.files.tables.cells import as_argument

log = logging.getLogger(__name__)

_NOT_A_TABLE = re.compile(
    r"(?:^|/)(?:\.|__macosx/)|/$|read_?me|meta_?data|licen[cs]e|\.(?:pdf|md|html?|xml|docx?|png)$",
    re.IGNORECASE,
)


def archive_kind(source: Source) -> Literal["xlsx", "xlsb", "ods", "zip"]:
    """What the archive is. Refuses a workbook that unpacks to more than the limit."""
    with _opened(source) as archive:
        names = archive.namelist()
        is_open_document = "mimetype" in names and "content.xml" in names
        if "[Content_Types].xml" not in names and not is_open_document:
            return "zip"
        source.check_size(sum(part.file_size for part in archive.infolist()))
        return "ods" if is_open_document else "xlsb" if "xl/workbook.bin" in names else "xlsx"


def unpack_table(source: Source, asked: str | None) -> tuple[Source, bool]:
    """The archive's only table, or the one asked for; and whether it was the one asked for."""
    with _opened(source) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        tables = [name for name in names if not _NOT_A_TABLE.search(name)] or names
        chosen = [name for name in names if asked in (name, name.rpartition("/")[2])]
        if not names:
            raise InputError(f"{source.name} is an empty archive")
        if len(chosen or tables) > 1:
            choices = " or ".join(f"--sheet {as_argument(name)}" for name in tables[:10])
            raise InputError(f"{source.name} holds several files: give {choices}")
        (name,) = chosen or tables
        if len(names) > 1 and not chosen:
            log.info("reading %s (--sheet overrides)", name)
        # zipfile never gives more than the size that the archive declares.
        source.check_size(archive.getinfo(name).file_size)
        path = source.folder / "unpacked"
        with archive.open(name) as packed, path.open("wb") as copy:
            shutil.copyfileobj(packed, copy)
    return Source(path, f"{name!r} in {source.name}", source.folder), bool(chosen)


@contextmanager
def _opened(source: Source) -> Iterator[zipfile.ZipFile]:
    with source.reading("xlsx, ods or zip file") as stream:
        yield zipfile.ZipFile(stream)
