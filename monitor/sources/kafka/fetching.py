"""Fetch requests, and which of the batches in an answer are to be read."""

import struct
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from crc32c import crc32c
from kafka import TopicPartition
from kafka.errors import CorruptRecordError, KafkaTimeoutError
from kafka.protocol.consumer import FetchRequest

from monitor.sources.kafka.cluster import Answers, Cluster, by_topic
from monitor.sources.kafka.connection import REQUEST_SECONDS
from monitor.sources.kafka.unpacking import HEADER, Batch, Record, is_abort_marker, unpack

PARTITION_BYTES = 1 << 20
RESPONSE_BYTES = 8 << 20
# The first release wrote a series of up to this size as one record.
LARGEST_STATE_RECORD = 32 << 20

_FRAME = struct.Struct(">qiib")  # offset, length, leader epoch and format: all formats begin so
_LENGTH_ENDS, _CHECKED_FROM = 12, 21
_TRANSACTIONAL, _CONTROL = 0x10, 0x20


class Place(NamedTuple):
    """With the ``epoch`` of the batch before it, the broker can tell that its log has diverged."""

    offset: int
    epoch: int = -1


@dataclass(frozen=True, slots=True)
class Fetched:
    """The batches of committed records from ``start`` to ``end``.

    ``passed`` counts the offsets there that hold markers or aborted records.
    """

    batches: list[Batch]
    start: int
    end: Place
    passed: int
    size: int


def fetch_request(
    wanted: Iterable[tuple[TopicPartition, int, Place]], wait: float, *, committed: bool = True
) -> Any:
    """``wanted`` has each partition with its leader's epoch."""
    entry = FetchRequest.FetchTopic.FetchPartition
    topics = by_topic(
        (
            partition,
            entry(
                partition=partition.partition,
                current_leader_epoch=epoch,
                fetch_offset=place.offset,
                last_fetched_epoch=place.epoch,
                partition_max_bytes=PARTITION_BYTES,
            ),
        )
        for partition, epoch, place in wanted
    )
    return FetchRequest(
        max_wait_ms=round(wait * 1_000),
        min_bytes=1,
        max_bytes=RESPONSE_BYTES,
        isolation_level=int(committed),
        topics=topics,
        forgotten_topics_data=[],
        min_version=4,
        max_version=12,  # Later ones name topics by id.
    )


def answers_in(response: Any) -> Answers:
    for topic in response.responses:
        for answer in topic.partitions:
            yield TopicPartition(topic.topic, answer.partition_index), answer


def sift(data: bytes, aborted: Iterable[tuple[int, int]], place: Place) -> Fetched:
    """``aborted`` has the producer and the first offset of each aborted transaction.

    A batch that the broker cut short is left for the next fetch.
    """
    upcoming = sorted(((first, producer) for producer, first in aborted), reverse=True)
    aborting: set[int] = set()
    batches, passed, at = [], 0, 0
    view, (reached, epoch) = memoryview(data), place
    while at + _FRAME.size <= len(data):
        offset, length, leader_epoch, version = _FRAME.unpack_from(data, at)
        whole = view[at : at + _LENGTH_ENDS + length]
        if len(whole) < _LENGTH_ENDS + length:
            break
        if len(whole) < (HEADER.size if version >= 2 else _FRAME.size):
            raise CorruptRecordError(f"the batch at offset {offset} is malformed")
        at += len(whole)
        if version < 2:  # The format from before Kafka 0.11, whose offset is that of its last.
            batches.append(Batch(whole, offset, version, 0, 1, 0, 0))
            reached = max(reached, offset + 1)
            continue
        checksum, flags, span, first_time, last_time, producer, count = HEADER.unpack_from(whole)
        if crc32c(whole[_CHECKED_FROM:]) != checksum:
            raise CorruptRecordError(f"the batch at offset {offset} fails its checksum")
        batch = Batch(whole, offset, version, flags, count, first_time, last_time)
        while upcoming and upcoming[-1][0] <= offset + span:
            aborting.add(upcoming.pop()[1])
        if flags & _CONTROL or (flags & _TRANSACTIONAL and producer in aborting):
            passed += max(offset + span + 1 - max(offset, reached), 0)
            if flags & _CONTROL and producer in aborting and is_abort_marker(batch):
                aborting.remove(producer)
        elif count:
            batches.append(batch)
        reached, epoch = max(reached, offset + span + 1), leader_epoch
    return Fetched(batches, place.offset, Place(reached, epoch), passed, at)


def sift_answer(answer: Any, place: Place) -> Fetched:
    aborted = [(each.producer_id, each.first_offset) for each in answer.aborted_transactions or ()]
    return sift(answer.records or b"", aborted, place)


def read_range(
    cluster: Cluster, partition: TopicPartition, offsets: range, *, committed: bool = True
) -> Iterator[Record]:
    """Read on the caller's thread. Compaction and transactions leave offsets with no record."""
    place, moved_at = Place(offsets.start), time.monotonic()

    def request_for(share: dict[TopicPartition, int]) -> Any:
        return fetch_request([(partition, share[partition], place)], 0.1, committed=committed)

    while place.offset < offsets.stop:
        answer = cluster.ask_leaders([partition], request_for, answers_in)[partition]
        fetched = sift_answer(answer, place)
        for records in unpack(fetched.batches, place.offset, LARGEST_STATE_RECORD):
            yield from (record for record in records if record.offset < offsets.stop)
        if fetched.end.offset > place.offset:
            place, moved_at = Place(fetched.end.offset), time.monotonic()
        elif time.monotonic() - moved_at > REQUEST_SECONDS:
            raise KafkaTimeoutError(f"reading {partition.topic} stalled at offset {place.offset}")
