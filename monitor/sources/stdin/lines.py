"""Reads messages from a pipe as they come, one to a line, in bounded memory."""

import codecs
import os
import select
from typing import NamedTuple

CHUNK_BYTES = 1 << 18
# A read that gets less has emptied the pipe, which holds 16 or 64 KiB when it is full.
_FULL_BYTES = 1 << 14


class Line(NamedTuple):
    """A line in the shape of a Kafka record. ``offset`` is its number, from 1."""

    offset: int
    value: bytes
    key: None = None
    timestamp: None = None


class LineReader:
    """Only the start of a line over ``max_bytes`` is kept: enough to be rejected for its size."""

    def __init__(self, descriptor: int, max_bytes: int) -> None:
        self.at_end = False
        self.is_behind = True
        self._descriptor = descriptor
        self._max_bytes = max_bytes
        self._unfinished = b""
        self._count = 0
        self._utf16: codecs.IncrementalDecoder | None = None

    def read(self, timeout: float) -> list[Line]:
        """The lines that are complete, after waiting for input up to ``timeout`` seconds."""
        if not select.select([self._descriptor], [], [], timeout)[0]:
            self.is_behind = False
            return []
        chunk = os.read(self._descriptor, CHUNK_BYTES)
        self.at_end, self.is_behind = not chunk, len(chunk) >= _FULL_BYTES
        texts = (self._unfinished + self._as_utf8(chunk)).split(b"\n")
        if chunk:
            self._unfinished = texts.pop()[: self._max_bytes + len(codecs.BOM_UTF8) + 1]
        if texts and not self._count:
            texts[0] = texts[0].removeprefix(codecs.BOM_UTF8)
        first = self._count + 1
        self._count += len(texts)
        return [Line(number, text) for number, text in enumerate(texts, first) if text.strip()]

    def _as_utf8(self, chunk: bytes) -> bytes:
        """Windows PowerShell saves what it redirects as UTF-16, with a mark."""
        is_first = not (self._count or self._unfinished or self._utf16)
        if is_first and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            self._utf16 = codecs.getincrementaldecoder("utf-16")(errors="replace")
        return self._utf16.decode(chunk, final=not chunk).encode() if self._utf16 else chunk
