"""Writes records outside any transaction, at least once."""

from collections.abc import Iterable, Iterator
from typing import Any

from kafka import TopicPartition
from kafka.protocol.producer import ProduceRequest
from kafka.record.default_records import DefaultRecordBatchBuilder

from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import REQUEST_SECONDS
from monitor.sources.kafka.transactions import BATCH_BYTES, produced


def append(
    cluster: Cluster, partition: TopicPartition, records: Iterable[tuple[bytes, bytes]]
) -> None:
    """Return once every replica has them, in order."""
    for batch in _batches(records):

        def request_for(_: object, batch: bytes = batch) -> Any:
            return ProduceRequest(
                transactional_id=None,
                acks=-1,
                timeout_ms=REQUEST_SECONDS * 1_000,
                topic_data=[(partition.topic, [(partition.partition, batch)])],
                min_version=3,
                max_version=9,
            )

        cluster.ask_leaders([partition], request_for, produced)


def _batches(records: Iterable[tuple[bytes, bytes]]) -> Iterator[bytes]:
    builder, count = _new_builder(), 0
    for key, value in records:
        if builder.append(count, None, key, value, ()) is None:
            yield bytes(builder.build())
            builder, count = _new_builder(), 0
            builder.append(count, None, key, value, ())
        count += 1
    if count:
        yield bytes(builder.build())


def _new_builder() -> Any:
    return DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, BATCH_BYTES)
