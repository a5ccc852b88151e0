"""Reads one partition of the input, in order and from a known offset."""

import logging

from kafka import TopicPartition
from kafka.errors import LogTruncationError, OffsetOutOfRangeError

from monitor.daemon.services import Services
from monitor.sources.kafka.connection import connect_consumer
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.unpacking import Record, records_of, unpack_by_batch

log = logging.getLogger(__name__)

MAX_POLL_RECORDS = 5_000


class Rewound(Exception):
    """The partition is shorter than what was read from it, so its offsets will be used again."""


class PartitionReader:
    """``position`` is the next offset to read."""

    def __init__(self, services: Services, partition: TopicPartition, position: int) -> None:
        self.position = position
        self._services = services
        self._partition = partition
        self._consumer = connect_consumer(
            services.settings.kafka, max_poll_records=MAX_POLL_RECORDS
        )
        unpack_by_batch(self._consumer)
        self._fetched: list[Record] = []
        self._consumer.assign([partition])
        self._consumer.seek(partition, position)

    @property
    def is_behind(self) -> bool:
        """Whether more than one read's worth was waiting at the last fetch."""
        return (self._consumer.highwater(self._partition) or 0) - self.position > MAX_POLL_RECORDS

    def read(self, timeout: float) -> list[Record]:
        """The next records, or none after ``timeout`` seconds."""
        if not self._fetched:
            self._fetch(timeout)
        records = self._fetched[:MAX_POLL_RECORDS]
        del self._fetched[:MAX_POLL_RECORDS]
        if records:
            self.position = records[-1].offset + 1
        return records

    def _fetch(self, timeout: float) -> None:
        try:
            polled = self._consumer.poll(timeout * 1_000).get(self._partition, ())
        except OffsetOutOfRangeError:
            self._leave_missing_offsets(None)
        except LogTruncationError as error:
            divergence = error.divergent_offsets.get(self._partition)
            self._leave_missing_offsets(divergence.offset if divergence else None)
        else:
            self._fetched = records_of(polled, self.position)
            if not self._fetched:
                # The markers of a producer's transactions take offsets too.
                reached = self._consumer.position(self._partition, timeout_ms=100)
                self.position = max(self.position, reached or 0)

    def _leave_missing_offsets(self, last_shared: int | None) -> None:
        first = self._consumer.beginning_offsets([self._partition])[self._partition]
        old = self.position
        self.position = max(first, last_shared or 0)
        self._consumer.seek(self._partition, self.position)
        source = source_name(self._partition)
        if self.position > old:
            lost = self.position - old
            self._services.telemetry.instruments.lost_records.inc(lost)
            log.warning(
                "gap in %s: retention deleted offsets %d to %d (%d records) before they were read",
                *(source, old, self.position - 1, lost),
            )
        elif self.position < old:
            log.warning(
                "%s no longer reaches offset %d, so it was recreated or truncated: reading from %d",
                *(source, old, self.position),
            )
            raise Rewound

    def close(self) -> None:
        self._consumer.close(timeout_ms=1_000)
