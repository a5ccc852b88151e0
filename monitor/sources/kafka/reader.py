"""Reads one partition, in order and from a known offset."""

import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from kafka import TopicPartition
from kafka.errors import KafkaError

from monitor.daemon.services import Services
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.fetching import Fetched, Place
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.unpacking import Record, unpack

log = logging.getLogger(__name__)


class Rewound(Exception):
    """The partition is shorter than what was read from it, so its offsets will be used again."""


@dataclass(frozen=True, slots=True)
class Missing:
    """The partition no longer has the offset. It is as it was read up to ``last_shared``."""

    last_shared: int = 0


class Inbox:
    """Between the fetch loop, which puts, and one reader, which takes. Neither needs a lock.

    ``place`` is where to fetch next. After a fault it is None, and then only the reader sets it.
    ``end`` is how far the partition could be read at the last fetch. ``fetched`` has the time
    of that, and the high watermark.
    """

    def __init__(
        self,
        partition: TopicPartition,
        offset: int,
        on_put: Callable[[], None],
        on_room: Callable[[], None],
    ) -> None:
        self.partition = partition
        self.place: Place | None = Place(offset)
        self.start = self.end = offset
        self.fetched = (-math.inf, offset)
        self.topic_id: object = None
        self.is_awaited = False  # The fetch loop has passed it over for lack of room.
        self.items: deque[Fetched | Missing | KafkaError] = deque()
        self._on_put, self._on_room = on_put, on_room
        self._bytes_put = self._bytes_taken = 0

    @property
    def size(self) -> int:
        return self._bytes_put - self._bytes_taken

    def put(self, item: Fetched | Missing | KafkaError) -> None:
        self.place = item.end if isinstance(item, Fetched) else None
        self._bytes_put += item.size if isinstance(item, Fetched) else 0
        self.items.append(item)
        self._on_put()

    def take_fetched(self) -> list[Fetched]:
        """All that lies before any fault."""
        taken = []
        while self.items and isinstance(first := self.items[0], Fetched):
            self.items.popleft()
            taken.append(first)
            self._bytes_taken += first.size
        if self.is_awaited:
            self._on_room()
        return taken

    def restart(self, offset: int) -> None:
        self.place = Place(offset)
        self._on_room()


class PartitionReader:
    """``position`` is the next offset to read. Only committed records are seen.

    With ``is_lossless``, an offset that has no record any more is counted and reported.
    """

    def __init__(
        self, services: Services, cluster: Cluster, inbox: Inbox, *, is_lossless: bool
    ) -> None:
        # Not ``end``, which the fetch loop may have moved already.
        self.position = inbox.start
        self._services = services
        self._cluster = cluster
        self._inbox = inbox
        self._is_lossless = is_lossless
        self._source = source_name(inbox.partition)
        self._pieces: Iterator[list[Record]] = iter(())
        self._next_piece: list[Record] | None = None
        self._taken_to = self.position
        self._unseen = 0

    @property
    def has_more(self) -> bool:
        """Whether ``read`` has something to do just now."""
        return bool(self._next_piece or self._inbox.items)

    @property
    def end(self) -> int:
        """How far the partition could be read at the last fetch."""
        return self._inbox.end

    def read(self) -> list[Record]:
        """The next few thousand records at most. It does not wait for any. May raise Rewound."""
        if self._next_piece is None and not self._take():
            return []
        records, self._next_piece = self._next_piece or [], next(self._pieces, None)
        self._unseen -= len(records)
        if self._next_piece:
            self.position = records[-1].offset + 1
        else:
            self.position = self._taken_to  # The markers of transactions take offsets too.
            self._report_compacted()
        return records

    def _take(self) -> bool:
        if not self._inbox.items:
            return False
        if not isinstance(fault := self._inbox.items[0], Fetched):
            self._inbox.items.popleft()
            if not isinstance(fault, Missing):
                raise fault
            self._leave_missing_offsets(fault.last_shared)
            return False
        taken = self._inbox.take_fetched()
        self._taken_to = taken[-1].end.offset
        self._unseen = self._taken_to - self.position - sum(each.passed for each in taken)
        batches = [batch for each in taken for batch in each.batches]
        largest = max(self._services.settings.limits.max_message_bytes, 1 << 20)
        self._pieces = unpack(batches, self.position, largest)
        self._next_piece = next(self._pieces, None)
        return True

    def _report_compacted(self) -> None:
        if self._unseen > 0 and self._is_lossless:
            self._services.telemetry.instruments.lost_records.inc(self._unseen)
            self._services.warnings.warn(
                "gaps from compaction",
                "gap in %s: compaction removed %d records before offset %d before they were read",
                *(self._source, self._unseen, self.position),
            )

    def _leave_missing_offsets(self, last_shared: int) -> None:
        old = self.position
        self.position = max(self._cluster.first_offset(self._inbox.partition), last_shared)
        self._inbox.restart(self.position)
        if self.position > old and self._is_lossless:
            lost = self.position - old
            self._services.telemetry.instruments.lost_records.inc(lost)
            log.warning(
                "gap in %s: retention deleted offsets %d to %d (%d records) before they were read",
                *(self._source, old, self.position - 1, lost),
            )
        elif self.position < old:
            log.warning(
                "%s no longer reaches offset %d, so it was recreated or truncated: reading from %d",
                *(self._source, old, self.position),
            )
            raise Rewound
