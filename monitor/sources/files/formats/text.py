"""Turns a file's bytes into lines of text."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.formats.source import Source

log = logging.getLogger(__name__)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_WINDOWS_FALLBACK = "breakline-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_FALLBACK, _as_windows_1252)


class Text:
    """A source with its encoding settled. ``head`` is its first part."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.name = source.name
        self._source = source
        self._encoding = _known(encoding) if encoding else _detect(source.head)
        is_guess = encoding is None and self._encoding == "utf-8-sig"
        self._errors = _WINDOWS_FALLBACK if is_guess else "strict"
        with self._decoding():
            self.head = self._decode_head(self._errors)
        if 100 * len(_BINARY.findall(start := self.head[:4096].rstrip("\0"))) > len(start):
            raise InputError(f"{self.name} is not CSV, JSON, Parquet, Stata or a workbook")
        if is_guess and self.head != self._decode_head("replace"):
            log.info("%s is not UTF-8: read as Windows-1252 (--encoding overrides)", self.name)

    @contextmanager
    def lines(self) -> Iterator[Iterator[str]]:
        """The lines with their endings, whichever those are."""
        with self._source.open() as stream, self._decoding():
            guarded = io.BufferedReader(_LineLimit(stream, self.name))
            yield io.TextIOWrapper(guarded, self._encoding, self._errors, newline="")

    def whole(self, limit: int) -> str | None:
        """All the text, or None if it has more than ``limit`` bytes."""
        with self._source.open() as stream, self._decoding():
            content = stream.read(limit + 1)
            return None if len(content) > limit else content.decode(self._encoding, self._errors)

    def _decode_head(self, errors: str) -> str:
        return codecs.getincrementaldecoder(self._encoding)(errors).decode(self._source.head)

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except UnicodeError:
            encoding = self._encoding.removesuffix("-sig")
            raise InputError(f"{self.name} is not valid {encoding}: give --encoding") from None


def _known(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding} is not a text encoding") from None
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _detect(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte that goes with each digit.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


class _LineLimit(io.RawIOBase):
    """Refuses an endless line before it fills the memory."""

    def __init__(self, stream: io.BufferedIOBase, name: str) -> None:
        self._stream = stream
        self._name = name
        self._line_bytes = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._stream.read(len(buffer))
        last_ending = max(block.rfind(b"\n"), block.rfind(b"\r"))
        self._line_bytes = len(block) + (self._line_bytes if last_ending < 0 else -1 - last_ending)
        if self._line_bytes > limits.MAX_LINE_BYTES:
            raise InputError(
                f"{self._name} has a line over the limit of {limits.MAX_LINE_BYTES:,} bytes"
            )
        buffer[: len(block)] = block
        return len(block)
