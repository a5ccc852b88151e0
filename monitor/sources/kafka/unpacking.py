"""Unpacks Kafka's record batches, many at a time, with a compiled loop.

The library spends more on unpacking a record than the daemon does on all the rest, and it inflates
a compressed batch whole, whatever that comes to.
"""

import gzip
import io
import struct
from collections.abc import Iterable, Iterator
from itertools import islice, repeat
from typing import Any, NamedTuple

import lz4.frame
import msgspec
import numpy as np
import zstandard
from kafka.codec import snappy_decode
from kafka.errors import CorruptRecordError
from kafka.record import MemoryRecords
from numpy.typing import NDArray

from detectors.numerics.compiled import Integers, kernel

# Of a batch: checksum, flags, last offset less the first, two timestamps, producer, and count.
HEADER = struct.Struct(">17xIhiqqq6xi")
# What is unpacked at once.
PIECE_RECORDS = 5_000
PIECE_BYTES = 4 << 20

_SHORTEST_RECORD_BYTES = 7
_CODEC, _BROKER_TIME = 0x07, 0x08
_ABORT_KEY = b"\0\0"  # after two bytes of version


class Record(msgspec.Struct, gc=False):
    """The parts of a record that the daemon uses. Few need the headers, so they stay packed."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    packed_headers: bytes | None = None

    @property
    def headers(self) -> list[tuple[str, bytes | None]]:
        """Those before any that is malformed."""
        stream, found = io.BytesIO(self.packed_headers or b"\0"), []
        size = len(self.packed_headers or b"")
        try:
            for _ in range(_read_varint(stream)):
                name = (_read_field(stream, size) or b"").decode(errors="replace")
                found.append((name, _read_field(stream, size)))
        except EOFError:
            pass
        return found


class Batch(NamedTuple):
    """``data`` is the whole of it, with its header."""

    data: memoryview
    offset: int
    version: int
    flags: int
    records: int
    first_time: int
    last_time: int


def is_abort_marker(control: Batch) -> bool:
    """The log cleaner may have left the batch and taken its one record."""
    keys = [record.key for piece in unpack([control], 0, 100) for record in piece]
    return bool(keys) and (keys[0] or b"")[2:4] == _ABORT_KEY


def unpack(batches: Iterable[Batch], start: int, largest: int) -> Iterator[list[Record]]:
    """The records from offset ``start`` on, in pieces of bounded size, none of them empty.

    A key or value of more than ``largest`` bytes may be cut, but stays longer than that.
    """
    for piece in _pieces(batches, largest):
        if piece and piece[0].offset < start:
            piece = [record for record in piece if record.offset >= start]
        for at in range(0, len(piece), 2 * PIECE_RECORDS):
            yield piece[at : at + 2 * PIECE_RECORDS]


def compile_unpacking() -> None:
    """So that the first records need not wait for it."""
    _locate(np.frombuffer(b"", np.uint8), np.empty((0, 6), np.int64), np.empty((7, 0), np.int64))


def _pieces(batches: Iterable[Batch], largest: int) -> Iterator[list[Record]]:
    gathered: list[tuple[Batch, bytes | memoryview]] = []
    records = size = 0
    for batch in batches:
        body = _small_body(batch)
        if body is not None:
            gathered.append((batch, body))
            records, size = records + batch.records, size + len(body)
        if gathered and (body is None or records >= PIECE_RECORDS or size >= PIECE_BYTES):
            yield _unpack_together(gathered)
            gathered, records, size = [], 0, 0
        if batch.version < 2:
            old = MemoryRecords(bytes(batch.data)).next_batch()
            yield [Record(r.offset, r.timestamp or -1, r.key, r.value) for r in old]
        elif body is None:
            stream = _stream_records(batch, largest)
            while piece := list(_up_to_a_piece(stream)):
                yield piece
    if gathered:
        yield _unpack_together(gathered)


def _malformed(batch: Batch) -> CorruptRecordError:
    return CorruptRecordError(f"the batch at offset {batch.offset} is malformed")


def _small_body(batch: Batch) -> bytes | memoryview | None:
    """The batch's records as bytes, unless they are too many to hold at once."""
    if batch.version < 2:
        return None
    body: bytes | memoryview = batch.data[HEADER.size :]
    if batch.flags & _CODEC:
        try:
            stream, parts = _inflating(batch), []
            # A read takes memory for all that it asks, and most batches are tiny.
            for size in (1 << 16, PIECE_BYTES):
                parts.append(stream.read(size))
                if len(parts[-1]) < size:
                    break
        except Exception:  # Each codec has errors of its own.
            raise _malformed(batch) from None
        body = b"".join(parts)
    return body if len(body) < PIECE_BYTES else None


def _inflating(batch: Batch) -> Any:
    source = io.BytesIO(batch.data[HEADER.size :])
    match batch.flags & _CODEC:
        case 0:
            return source
        case 1:
            return gzip.GzipFile(fileobj=source)
        case 2:  # Snappy cannot pack more than 64 bytes into 3.
            return io.BytesIO(snappy_decode(source.getvalue()))
        case 3:
            return lz4.frame.LZ4FrameFile(source)
        case 4:
            reader: Any = zstandard.ZstdDecompressor().stream_reader(
                source, read_across_frames=True
            )
            return io.BufferedReader(reader)
    raise _malformed(batch)


def _up_to_a_piece(records: Iterator[Record]) -> Iterator[Record]:
    size = 0
    for record in islice(records, PIECE_RECORDS):
        yield record
        size += sum(len(part or b"") for part in (record.key, record.value, record.packed_headers))
        if size >= PIECE_BYTES:
            return


def _stream_records(batch: Batch, largest: int) -> Iterator[Record]:
    """The slow way, which holds one record at a time."""
    try:
        stream = _inflating(batch)
        for _ in range(batch.records):
            end = _read_varint(stream) + stream.tell()
            stream.read(1)  # attributes
            timestamp = batch.first_time + _read_varint(stream)
            offset = batch.offset + _read_varint(stream)
            key, value = _read_field(stream, largest + 1), _read_field(stream, largest + 1)
            headers = _read_cut(stream, end - stream.tell(), largest)
            if batch.flags & _BROKER_TIME:
                timestamp = batch.last_time
            yield Record(offset, timestamp, key, value, None if headers == b"\0" else headers)
    except Exception:  # as above
        raise _malformed(batch) from None


def _read_varint(stream: Any) -> int:
    number = 0
    for shift in range(0, 70, 7):
        if not (byte := stream.read(1)):
            break
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return int((number >> 1) ^ -(number & 1))
    raise EOFError


def _read_field(stream: Any, most: int) -> bytes | None:
    length = _read_varint(stream)
    return None if length == -1 else _read_cut(stream, length, most)


def _read_cut(stream: Any, length: int, most: int) -> bytes:
    """Pass ``length`` bytes, and return the first ``most``."""
    if length < 0:
        raise EOFError
    kept: bytes = stream.read(min(length, most))
    length -= len(kept)
    while length:
        if not (passed := len(stream.read(min(length, 1 << 20)))):
            raise EOFError
        length -= passed
    return kept


def _unpack_together(gathered: list[tuple[Batch, bytes | memoryview]]) -> list[Record]:
    for batch, body in gathered:
        if not 0 <= batch.records <= len(body) // _SHORTEST_RECORD_BYTES:
            raise _malformed(batch)
    data = b"".join([body for _, body in gathered])
    layout = np.array(
        [
            (len(body), b.records, b.offset, b.first_time, b.last_time, b.flags & _BROKER_TIME)
            for b, body in gathered
        ],
        np.int64,
    )
    table = np.empty((7, layout[:, 1].sum()), np.int64)
    if (faulty := _locate(np.frombuffer(data, np.uint8), layout, table)) >= 0:
        raise _malformed(gathered[faulty][0])
    offsets, timestamps, key_starts, key_ends, value_starts, value_ends = table[:6].tolist()
    keys, values = _slices(data, key_starts, key_ends), _slices(data, value_starts, value_ends)
    headers: Iterable[bytes | None] = repeat(None)
    # They follow the value, and a count of none takes one byte.
    starts = np.maximum(table[4], table[5])
    if (has_any := table[6] - starts > 1).any():
        headers = _slices(data, starts.tolist(), np.where(has_any, table[6], -1).tolist())
    return list(map(Record, offsets, timestamps, keys, values, headers))


def _slices(data: bytes, starts: list[int], ends: list[int]) -> list[bytes | None]:
    return [data[a:b] if a <= b else None for a, b in zip(starts, ends, strict=True)]


@kernel
def _varint(data: NDArray[np.uint8], at: int) -> tuple[int, int]:
    """A zigzag number and the place after it, which is past the data if it is cut short."""
    number = np.int64(0)
    for shift in range(0, 70, 7):
        if at >= len(data):
            break
        byte = np.int64(data[at])
        at += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return int(((number >> 1) & 0x7FFF_FFFF_FFFF_FFFF) ^ -(number & 1)), at
    return 0, len(data) + 1


@kernel
def _locate(data: NDArray[np.uint8], layout: Integers, table: Integers) -> int:
    """Fill a column for each record. Returns the first malformed batch, or -1.

    The rows: offset, timestamp, the start and end of the key and of the value, and the record's
    end. A null has the length -1, so it ends before it starts.
    """
    at = record = 0
    for batch in range(len(layout)):
        size, count, offset, first_time, last_time, has_broker_time = layout[batch]
        stop = at + size
        for _ in range(count):
            length, at = _varint(data, at)
            if at > stop or not 0 <= length <= stop - at:
                return batch
            end = at + length
            timestamp_delta, at = _varint(data, at + 1)  # after a byte of attributes
            offset_delta, at = _varint(data, at)
            table[0, record] = offset + offset_delta
            table[1, record] = last_time if has_broker_time else first_time + timestamp_delta
            for row in (2, 4):
                length, at = _varint(data, at)
                if at > end or not -1 <= length <= end - at:
                    return batch
                table[row, record], table[row + 1, record] = at, at + length
                at += max(length, 0)
            table[6, record] = at = end
            record += 1
        if at != stop:
            return batch
    return -1
