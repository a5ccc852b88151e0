"""Reads the latest checkpoint back from a partition of a state topic."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from monitor.config.state import StateSettings
from monitor.sources.kafka.changelog import HEAD_KEY, JOURNAL_PREFIX, SERIES_PREFIX, series_key
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import REQUEST_SECONDS
from monitor.sources.kafka.fetching import read_range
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
    parts: dict[str, int] = field(default_factory=dict)


def fence_earlier_owners(
    writer: TransactionalWriter, cluster: Cluster, state: TopicPartition, outputs: Iterable[str]
) -> None:
    """Fence the earlier owners, and see that all they committed can be read."""
    writer.fence()
    end = cluster.end_offset(state, committed=False)
    unsettled = range(cluster.end_offset(state), end)
    if not unsettled:
        return
    keys = [record.key for record in read_range(cluster, state, unsettled, committed=False)]
    # A transaction that was cut off lacks the head, which each one ends with.
    writer.settle(state, outputs, commit=keys[-1:] == [HEAD_KEY])
    deadline = time.monotonic() + REQUEST_SECONDS
    while cluster.end_offset(state) < unsettled.stop:
        if time.monotonic() > deadline:
            raise KafkaTimeoutError(f"a transaction hangs in topic {state.topic}")
        time.sleep(0.1)


def read_state(cluster: Cluster, partition: TopicPartition, policy: StateSettings) -> Restored:
    """Call ``fence_earlier_owners`` first, so that the end of the partition stands still."""
    place = f"topic {partition.topic}, partition {partition.partition}"
    first, end = cluster.first_offset(partition), cluster.end_offset(partition)
    head = None
    with refusing_or_discarding(policy):
        head = _find_head(cluster, partition, range(first, end), place)
    if head is None:
        return Restored(StoredCheckpoint(place, None, {}), end)

    latest: dict[bytes, bytes] = {}
    for record in read_range(cluster, partition, range(max(head.base, first), end)):
        if record.value is None:
            latest.pop(record.key or b"", None)
        else:
            latest[record.key or b""] = record.value
    series, parts = _join_series(latest)
    published: list[str] = []
    for number in range(head.journal_length):
        with refusing_or_discarding(policy):
            sealed = latest.get(JOURNAL_PREFIX + b"%d" % number)
            published += unseal(sealed, JournalEntry, f"journal entry {number} in {place}").ids
    return Restored(StoredCheckpoint(place, head.manifest, series), end, head, published, parts)


def _join_series(latest: dict[bytes, bytes]) -> tuple[dict[str, bytes], dict[str, int]]:
    """Each series, and how many records those have that have several."""
    series, parts = {}, {}
    for key, value in latest.items():
        if key.startswith(SERIES_PREFIX):
            name, pieces = key.removeprefix(SERIES_PREFIX).decode(errors="replace"), [value]
            while piece := latest.get(series_key(name, len(pieces))):
                pieces.append(piece)
                parts[name] = len(pieces)
            series[name] = b"".join(pieces)
    return series, parts


def _find_head(
    cluster: Cluster, partition: TopicPartition, offsets: range, place: str
) -> Head | None:
    """Look back in growing steps: an aborted checkpoint of any size may follow the head."""
    is_empty = True
    step = 4
    while offsets:
        heads = []
        for record in read_range(cluster, partition, offsets[-step:]):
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
