"""The bytes of a file, unpacked, and readable more than once."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from detectors.errors import InputError
from monitor.sources.files import limits

HEAD_BYTES = 1 << 18
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


class Source:
    """A regular file. ``name`` is what to call it in a message; ``folder`` is for scratch files."""

    def __init__(self, path: Path, name: str, folder: Path) -> None:
        self.name = name
        self.folder = folder
        self._path = path
        self._measure: Callable[[], float] = lambda: 0.0
        with self.open() as stream:
            self.head = stream.read(HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        """A new stream from the first byte."""
        try:
            with self._path.open("rb") as file:
                size = self._path.stat().st_size
                self._measure = lambda: 1.0 if file.closed else file.tell() / max(size, 1)
                start = file.peek(8)
                unpack = next(
                    (u for magic, u in _UNPACKERS.items() if re.match(magic, start)), None
                )
                yield unpack(file) if unpack else file
        except (EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name} is damaged or cut short: {error}") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None

    @contextmanager
    def reading(self, kind: str) -> Iterator[io.BufferedIOBase]:
        """A new stream for a library that lets through whatever its parsers raise."""
        with self.open() as stream:
            try:
                yield stream
            except InputError:
                raise
            except Exception as error:
                cause = " ".join(str(error).split())[:200] or type(error).__name__
                raise InputError(f"{self.name} is not a readable {kind}: {cause}") from None

    def check_size(self, size: int) -> None:
        """Refuse a file that has to be read whole, once this many bytes are too many."""
        if size > limits.MAX_WORKBOOK_BYTES:
            limit = f"{limits.MAX_WORKBOOK_BYTES:,} bytes"
            raise InputError(f"{self.name} unpacks to more than the limit of {limit}")

    def share_done(self) -> float:
        """How far the latest stream has got."""
        return self._measure()


@contextmanager
def open_source(path: str | Path) -> Iterator[Source]:
    """Open a path, or ``-`` for standard input. A pipe is first copied to a temporary file."""
    is_stdin = str(path) == "-"
    name = "standard input" if is_stdin else str(path)
    if is_stdin and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("FILE is -, but nothing is piped to standard input")
    with TemporaryDirectory(prefix="breakline-") as folder:
        regular = Path(path)
        try:
            if is_stdin or regular.is_fifo():
                regular = Path(folder, "input")
                with nullcontext(sys.stdin.buffer) if is_stdin else open(path, "rb") as pipe:
                    _copy(pipe, regular, name)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        yield Source(regular, name, Path(folder))


def _copy(pipe: IO[bytes], path: Path, name: str) -> None:
    with path.open("wb") as copy:
        while block := pipe.read(1 << 20):
            copy.write(block)
            if copy.tell() > limits.MAX_PIPED_BYTES:
                limit = f"{limits.MAX_PIPED_BYTES:,} bytes"
                raise InputError(f"{name} is over the limit of {limit} for a pipe: name a file")
