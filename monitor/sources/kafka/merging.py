"""Reads every partition of the input as one stream of observations, each series in order."""

import math
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from kafka import TopicPartition

from monitor.daemon.feed_warnings import FeedWarnings
from monitor.daemon.rejections import Rejected, RejectionReport
from monitor.daemon.services import Services
from monitor.messages.decoder import Decoder
from monitor.sources.kafka.cluster import METADATA_SECONDS, Cluster
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.forwarded import encode_rows
from monitor.sources.kafka.ordering import ROW, Waiting, choose_cut
from monitor.sources.kafka.reader import Inbox, PartitionReader, Rewound
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.unpacking import Record

# How far ahead it looks, over all partitions and at the least in each.
HELD_ROWS, LEAST_HELD_ROWS = 100_000, 2_000


class Merged(NamedTuple):
    """``records`` are for a ``ForwardedDecoder``. ``rejected`` messages were passed over."""

    records: list[Record]
    rejected: dict[TopicPartition, list[Rejected]]


class _Partition:
    """The rows that were read from one partition, and have not gone on yet."""

    def __init__(
        self, services: Services, cluster: Cluster, inbox: Inbox, decoder: Decoder
    ) -> None:
        self.inbox = inbox
        self.reader = PartitionReader(services, cluster, inbox, is_lossless=True)
        self.rows = np.empty(0, ROW)
        self._records: list[Record] = []
        self._rejected: list[Rejected] = []
        self._last: np.void | None = None
        self._decoder = decoder
        topic, place = inbox.partition.topic, f"{source_name(inbox.partition)} at offset"
        self._report = RejectionReport(services, topic, place)
        self._warnings = FeedWarnings(services, topic)
        # Where the partition ended, and when: a record's wait begins once it is in Kafka.
        self._ends: deque[tuple[float, int]] = deque()
        self._ripe_to = 0

    @property
    def position(self) -> int:
        return int(self.rows["offset"][0]) if len(self.rows) else self.reader.position

    @property
    def size(self) -> int:
        return len(self.rows) + len(self._rejected)

    def fill(self, quota: int) -> None:
        fetched_at, end = self.inbox.fetched
        if end != (self._ends[-1][1] if self._ends else self._ripe_to):
            self._ends.append((fetched_at, end))
        if self.size < quota and (messages := self.reader.read()):
            self._add(messages)
        self._report.diagnose_mapping()

    def _add(self, messages: list[Record]) -> None:
        batch, rejections = self._decoder.decode(messages)
        rejected = [Rejected(messages[r.position], r.reason, r.detail) for r in rejections]
        self._report.note(rejected, len(batch), len(messages))
        self._warnings.inspect(messages, batch)
        self._rejected += rejected
        if not len(batch):
            return
        origins = [messages[position] for position in self._decoder.positions]
        offsets, stamps = [each.offset for each in origins], [each.timestamp for each in origins]
        rows = np.empty(len(batch), ROW)
        rows["offset"], rows["stamp"], rows["time"] = offsets, stamps, batch.times
        rows["series"] = list(map(hash, batch.series))
        keys = map(str.encode, batch.series)
        self._records += map(Record, offsets, stamps, keys, encode_rows(batch))
        self.rows, self._last = np.concatenate([self.rows, rows]), rows[-1].copy()

    def waiting(self, ripe_at: float) -> Waiting:
        while self._ends and self._ends[0][0] <= ripe_at:
            self._ripe_to = self._ends.popleft()[1]
        ripe = int(np.searchsorted(self.rows["offset"], self._ripe_to))
        return Waiting(self.rows, ripe, self.reader.position < self.inbox.fetched[1], self._last)

    def release(self, count: int) -> tuple[list[Record], list[Rejected]]:
        records, self._records, self.rows = (
            self._records[:count],
            self._records[count:],
            self.rows[count:],
        )
        passed = bisect_left(self._rejected, self.position, key=attrgetter("message.offset"))
        rejected, self._rejected = self._rejected[:passed], self._rejected[passed:]
        return records, rejected


class Merge:
    """A record waits ``wait`` seconds for older ones, and for any partition that is behind.

    ``offsets`` says, by the name of each partition, how far it has gone on.
    ``first_offset`` is asked about one that has none. After an error, close it and make another.
    """

    def __init__(
        self,
        parts: tuple[Services, Topics, Cluster, FetchLoop],
        offsets: Mapping[str, int],
        first_offset: Callable[[TopicPartition], int],
        wait: float,
        on_records: Callable[[], None],
    ) -> None:
        self._services, self._topics, self._cluster, self._fetch_loop = parts
        self.offsets = dict(offsets)
        self._first_offset, self._wait, self._on_records = first_offset, wait, on_records
        self._partitions: dict[TopicPartition, _Partition] = {}
        self._fetching: dict[TopicPartition, ExitStack] = {}
        self._decoders: dict[str, Decoder] = {}
        self._next_look = 0.0

    @property
    def positions(self) -> dict[TopicPartition, int]:
        return {partition: self.offsets[source_name(partition)] for partition in self._partitions}

    @property
    def is_holding(self) -> bool:
        return any(len(each.rows) for each in self._partitions.values())

    @property
    def has_more(self) -> bool:
        """Whether it can read more just now."""
        quota = self._quota
        return any(p.reader.has_more and p.size < quota for p in self._partitions.values())

    @property
    def _quota(self) -> int:
        return max(HELD_ROWS // max(len(self._partitions), 1), LEAST_HELD_ROWS)

    def take(self) -> Merged:
        """What may go on now, oldest first. It does not wait."""
        if time.monotonic() >= self._next_look:
            self.find_partitions()
        quota = self._quota
        for partition, each in list(self._partitions.items()):
            try:
                each.fill(quota)
            except Rewound:
                self._close(partition)
                self._open(partition, each.reader.position)
        held = self._partitions
        cut = self._cut(list(held.values()))
        times = [each.rows["time"][:count] for each, count in zip(held.values(), cut, strict=True)]
        records, rejected = [], {}
        for (partition, each), count in zip(held.items(), cut, strict=True):
            released, rejected[partition] = each.release(count)
            records += released
            self.offsets[source_name(partition)] = each.position
        order = np.argsort(np.concatenate(times), kind="stable").tolist() if records else []
        return Merged([records[row] for row in order], rejected)

    def _cut(self, held: list[_Partition]) -> list[int]:
        quota = self._quota
        if any(p.reader.position < p.reader.end and p.size < quota for p in held):
            return [0] * len(held)  # More is on its way, and it may be older.
        # A partition is known to have nothing older only as of its last fetch.
        known = (p.inbox.fetched[0] for p in held if p.reader.position >= p.inbox.fetched[1])
        ripe_at = min(time.monotonic(), min(known, default=math.inf)) - self._wait
        return choose_cut([each.waiting(ripe_at) for each in held])

    def find_partitions(self) -> None:
        kafka = self._services.settings.kafka
        present = self._cluster.partitions_of(None if kafka.pattern else kafka.topics)
        wanted = {partition for partition in present if self._topics.is_input(partition.topic)}
        for partition in self._partitions.keys() - wanted:
            self._close(partition)
        for partition in sorted(wanted - self._partitions.keys()):
            offset = self.offsets.get(source_name(partition))
            self._open(partition, self._first_offset(partition) if offset is None else offset)
        self._next_look = time.monotonic() + METADATA_SECONDS

    def _open(self, partition: TopicPartition, offset: int) -> None:
        if (topic := partition.topic) not in self._decoders:
            self._decoders[topic] = Decoder(self._services.settings, topic)
        self._fetching[partition] = stack = ExitStack()
        inbox = stack.enter_context(self._fetch_loop.fetching(partition, offset, self._on_records))
        decoder = self._decoders[topic]
        self._partitions[partition] = _Partition(self._services, self._cluster, inbox, decoder)
        self.offsets[source_name(partition)] = offset

    def _close(self, partition: TopicPartition) -> None:
        self._fetching.pop(partition).close()
        del self._partitions[partition]

    def close(self) -> None:
        for partition in list(self._partitions):
            self._close(partition)
