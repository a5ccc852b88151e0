"""Keeps converted rows on disk, so that memory does not grow with the file."""

from dataclasses import dataclass
from typing import IO

import msgspec
import numpy as np

from detectors.errors import InputError
from monitor.sources.files.rows.block import Block


@dataclass(frozen=True, slots=True)
class Stored:
    """Where a block lies in the spool, and the times that it spans."""

    start: int
    size: int
    earliest: int
    latest: int


class Spool:
    """Blocks in a temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, block: Block) -> Stored:
        """Store a block that has at least one row."""
        arrays = [array.tobytes() for array in (block.keys, block.times, block.numbers)]
        packed = msgspec.msgpack.encode([*arrays, block.labels])
        try:
            start = self._file.seek(0, 2)
            self._file.write(packed)
            self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write a temporary file (see TMPDIR): {error}") from None
        return Stored(start, len(packed), int(block.times.min()), int(block.times.max()))

    def get(self, stored: Stored) -> Block:
        """Read a block back."""
        self._file.seek(stored.start)
        keys, times, numbers, labels = msgspec.msgpack.decode(self._file.read(stored.size))
        return Block(
            np.frombuffer(keys, np.int64),
            np.frombuffer(times, np.int64),
            labels,
            np.frombuffer(numbers, np.float64).reshape(len(labels), -1),
        )
