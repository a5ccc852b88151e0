"""Unpacks Kafka's record batches with a compiled loop.

The library spends more on unpacking a record than the daemon does on all the rest. So each batch
is shown to it as one record, whose value is the list of the real ones. Checksums, decompression,
transactions and positions stay with the library.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
import numpy as np
from kafka.consumer.fetcher import Fetcher
from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecord, DefaultRecordBatch
from numpy.typing import NDArray

from detectors.numerics.compiled import Integers, kernel

_SHORTEST_RECORD_BYTES = 7


class Record(msgspec.Struct, gc=False):
    """The parts of a record that the daemon uses."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None


def unpack_by_batch(consumer: Any) -> None:
    """From now on, what the consumer polls has to go through ``records_of``."""
    consumer._fetcher.PartitionRecords = _FetchedBatches


def records_of(polled: Iterable[Any], position: int) -> list[Record]:
    """The records from ``position`` on, which may lie inside the first batch."""
    records: list[Record] = []
    for each in polled:
        if isinstance(each.value, list):
            records += each.value
        else:  # The format from before Kafka 0.11.
            records.append(Record(each.offset, each.timestamp or -1, each.key, each.value))
    if records and records[0].offset < position:
        return [record for record in records if record.offset >= position]
    return records


class _FetchedBatches(Fetcher.PartitionRecords):  # type: ignore[misc]
    def __init__(self, offset: int, partition: Any, batches: Any, **options: Any) -> None:
        super().__init__(offset, partition, _Batches(batches), **options)


class _Batches:
    def __init__(self, batches: Any) -> None:
        self._batches = batches

    def next_batch(self) -> Any:
        batch = self._batches.next_batch()
        if isinstance(batch, DefaultRecordBatch) and not batch.is_control_batch:
            batch.__class__ = WholeBatch
        return batch


class WholeBatch(DefaultRecordBatch):  # type: ignore[misc]
    """Iterates as one record that has the offset of its last."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        if records := self.unpack():
            last = records[-1]
            yield DefaultRecord(
                self.size_in_bytes, last.offset, last.timestamp, 0, None, records, []
            )

    def unpack(self) -> list[Record]:
        self._maybe_uncompress()
        data = bytes(self._buffer)
        count = min(max(self.records_count, 0), len(data) // _SHORTEST_RECORD_BYTES + 1)
        table = np.empty((6, count), np.int64)
        array = np.frombuffer(data, np.uint8)
        if _locate(array, self._pos, self.base_offset, self.first_timestamp, table) != len(data):
            raise CorruptRecordError(f"the batch at offset {self.base_offset} is malformed")
        if self.timestamp_type == self.LOG_APPEND_TIME:
            table[1] = self.max_timestamp
        offsets, timestamps, key_starts, key_ends, value_starts, value_ends = table.tolist()
        keys, values = _slices(data, key_starts, key_ends), _slices(data, value_starts, value_ends)
        return list(map(Record, offsets, timestamps, keys, values))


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
def _locate(data: NDArray[np.uint8], at: int, offset: int, timestamp: int, table: Integers) -> int:
    """Fill a column for each record, and return the place after the last; -1 if one is malformed.

    The rows: offset, timestamp, then the start and end of the key and of the value. A null has
    the length -1, so it ends before it starts.
    """
    for record in range(table.shape[1]):
        length, at = _varint(data, at)
        if not 0 <= length <= len(data) - at:
            return -1
        end = at + length
        timestamp_delta, at = _varint(data, at + 1)  # after a byte of attributes
        offset_delta, at = _varint(data, at)
        table[0, record], table[1, record] = offset + offset_delta, timestamp + timestamp_delta
        for row in (2, 4):
            length, at = _varint(data, at)
            if at > end or not -1 <= length <= end - at:
                return -1
            table[row, record], table[row + 1, record] = at, at + length
            at += max(length, 0)
        at = end  # past the headers
    return at
