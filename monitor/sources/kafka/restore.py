"""Reads the latest checkpoint back from a partition of a state topic."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from monitor.config.kafka import KafkaSettings
from monitor.config.state import StateSettings
from monitor.sources.kafka.changelog import HEAD_KEY, JOURNAL_PREFIX, SERIES_PREFIX
from monitor.sources.kafka.connection import REQUEST_SECONDS, connect_consumer
from monitor.sources.kafka.transactions import TransactionalWriter
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import DamagedState, unseal
from monitor.state.records import Head, JournalEntry, StoredCheckpoint


@dataclass(frozen=True, slots=True)
class Restored:
    """``head`` is None for a partition that has no state yet."""

    stored: StoredCheckpoint
    end: int
    head: Head | None = None
    published: list[str] = field(default_factory=list)


def fence_earlier_owners(
    writer: TransactionalWriter, kafka: KafkaSettings, state: TopicPartition, outputs: Iterable[str]
) -> None:
    """Fence the earlier owners, and see that all they committed can be read."""
    writer.fence()
    with (
        connect_consumer(kafka, isolation_level="read_uncommitted") as written,
        connect_consumer(kafka) as committed,
    ):
        end = written.end_offsets([state])[state]
        unsettled = range(committed.end_offsets([state])[state], end)
        if not unsettled:
            return
        written.assign([state])
        keys = [record.key for record in _read(written, state, unsettled)]
        # A transaction that was cut off lacks the head, which each one ends with.
        writer.settle(state, outputs, commit=keys[-1:] == [HEAD_KEY])
        deadline = time.monotonic() + REQUEST_SECONDS
        while committed.end_offsets([state])[state] < end:
            if time.monotonic() > deadline:
                raise KafkaTimeoutError(f"a transaction hangs in topic {state.topic}")
            time.sleep(0.1)


def read_state(consumer: Any, partition: TopicPartition, policy: StateSettings) -> Restored:
    """Call ``fence_earlier_owners`` first, so that the end of the partition stands still."""
    place = f"topic {partition.topic}, partition {partition.partition}"
    consumer.assign([partition])
    first = consumer.beginning_offsets([partition])[partition]
    end = consumer.end_offsets([partition])[partition]
    head = None
    with refusing_or_discarding(policy):
        head = _find_head(consumer, partition, range(first, end), place)
    if head is None:
        return Restored(StoredCheckpoint(place, None, {}), end)

    series: dict[str, bytes] = {}
    journal: dict[bytes, bytes | None] = {}
    for record in _read(consumer, partition, range(max(head.base, first), end)):
        key = record.key or b""
        if key.startswith(JOURNAL_PREFIX):
            journal[key] = record.value
        elif key.startswith(SERIES_PREFIX):
            name = key.removeprefix(SERIES_PREFIX).decode(errors="replace")
            series[name] = record.value
            if record.value is None:
                del series[name]
    published: list[str] = []
    for number in range(head.journal_length):
        with refusing_or_discarding(policy):
            sealed = journal.get(JOURNAL_PREFIX + b"%d" % number)
            published += unseal(sealed, JournalEntry, f"journal entry {number} in {place}").ids
    return Restored(StoredCheckpoint(place, head.manifest, series), end, head, published)


def _find_head(consumer: Any, partition: TopicPartition, offsets: range, place: str) -> Head | None:
    """Look back in growing steps: an aborted checkpoint of any size may follow the head."""
    is_empty = True
    step = 4
    while offsets:
        heads = []
        for record in _read(consumer, partition, offsets[-step:]):
            is_empty = False
            if record.key == HEAD_KEY:
                heads.append(record.value)
        if heads:
            return unseal(heads[-1], Head, f"the head record in {place}")
        offsets = offsets[:-step]
        step *= 8
    if not is_empty:
        raise DamagedState(f"{place} is damaged: it has records but no head")
    return None


def _read(consumer: Any, partition: TopicPartition, offsets: range) -> Iterator[Any]:
    """Stop by position: compaction and transactions leave offsets that hold no record."""
    consumer.seek(partition, offsets.start)
    position, moved_at = offsets.start, time.monotonic()
    while position < offsets.stop:
        for record in consumer.poll(timeout_ms=20).get(partition, ()):
            if record.offset < offsets.stop:
                yield record
        reached = consumer.position(partition, timeout_ms=1_000) or position
        if reached > position:
            position, moved_at = reached, time.monotonic()
        elif time.monotonic() - moved_at > REQUEST_SECONDS:
            raise KafkaTimeoutError(f"reading {partition.topic} stalled at offset {position}")
