"""Kafka input for a daemon that writes nothing to Kafka, and joins no group."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import closing

from kafka import TopicPartition
from kafka.errors import KafkaError

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.daemon.solo import watch_alone
from monitor.messages.rejections import SchemaUnavailable
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import Unreachable, is_refusal
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.forwarded import ForwardedDecoder
from monitor.sources.kafka.lag import BLOCKED, Lag
from monitor.sources.kafka.merging import Merge
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.unpacking import Record, compile_unpacking

log = logging.getLogger(__name__)

PROBE_SECONDS = 1.0
PROBE_TIMEOUT_SECONDS = 3.0
RETRY_SECONDS = 1.0


def watch_read_only(services: Services, topics: Topics) -> None:
    """Run until a stop is requested."""
    if services.settings.state.directory is None:
        log.warning("without --state DIR, the next start learns everything again")
    compile_unpacking()
    with closing(Cluster(services.settings.kafka)) as cluster, closing(FetchLoop(services)) as loop:
        watch_alone(services, _Input((services, topics, cluster, loop)))


class _Input:
    """A ``Feed`` of every partition, merged, since one engine watches them all."""

    source, place, checkpoint_seconds = "kafka", "the record at offset", 60.0
    at_end = False

    def __init__(self, parts: tuple[Services, Topics, Cluster, FetchLoop]) -> None:
        self._parts = parts
        self._services, _, self._cluster, _ = parts
        self._kafka = kafka = self._services.settings.kafka
        self.topic = kafka.topics[0] if len(kafka.topics) == 1 else kafka.pattern or "input"
        self.decoder = ForwardedDecoder(self._services.settings)
        self.is_behind = True
        self._lag = Lag(self._services)
        self._woken = threading.Event()
        self._saved: dict[str, int] = {}
        self._merge = self._new_merge({})
        self._has_had_rows = False
        self._backlog: dict[TopicPartition, int] | None = None
        self._fault: str | None = None
        self._next_probe = self._retry_at = 0.0

    @property
    def offsets(self) -> dict[str, int]:
        """While no message has fitted, keep the place: the mapping is about to be mended."""
        return dict(self._merge.offsets if self._has_had_rows else self._saved)

    def start(self, offsets: Mapping[str, int]) -> None:
        self._saved, self._merge = dict(offsets), self._new_merge(offsets)

    def _new_merge(self, offsets: Mapping[str, int]) -> Merge:
        wait = self._kafka.repartition_wait if self._kafka.repartition else 0.0
        return Merge(self._parts, offsets, self._first_offset, wait, self._woken.set)

    def _first_offset(self, partition: TopicPartition) -> int:
        is_earliest = self._kafka.start == "earliest"
        offset = (self._cluster.first_offset if is_earliest else self._cluster.end_offset)(
            partition
        )
        self._saved[source_name(partition)] = offset
        return offset

    def read(self, timeout: float) -> list[Record]:
        if not self._merge.has_more:
            self._woken.wait(timeout)
        self._woken.clear()
        if time.monotonic() < self._retry_at:
            return []
        try:
            if time.monotonic() >= self._next_probe and self._backlog is not None:
                self._probe()
            if self._backlog is None:
                self._merge.find_partitions()
                self._backlog = self._cluster.end_offsets(self._merge.positions, committed=True)
            records = self._merge.take().records
        except (KafkaError, Unreachable, SchemaUnavailable) as error:
            self._start_again(error)
            return []
        self._has_had_rows |= bool(records)
        positions = self._merge.positions
        self._backlog = {p: end for p, end in self._backlog.items() if positions.get(p, end) < end}
        self.is_behind = bool(self._backlog)
        return records

    def _start_again(self, error: Exception) -> None:
        if is_refusal(error):
            raise InputError(f"Kafka refuses to let this user read: {error}") from None
        self._services.telemetry.set_unready("the input cannot be read")
        self._services.warnings.warn("failed reads", "will read on, after: %s", error)
        self._merge.close()
        self._merge = self._new_merge(self._merge.offsets)
        self._retry_at = time.monotonic() + RETRY_SECONDS
        self._next_probe = self._retry_at + PROBE_SECONDS

    def _probe(self) -> None:
        positions, reason, names = self._merge.positions, None, []
        try:
            leaderless = self._lag.probe(list(positions), PROBE_TIMEOUT_SECONDS)
        except (KafkaError, Unreachable):
            reason, names = "Kafka does not answer", list(self._kafka.brokers)
        else:
            if names := sorted({*self._kafka.topics} - {each.topic for each in positions}):
                reason = "an input topic is missing"
            elif names := list(map(source_name, leaderless)):
                reason = "a partition has no leader"
            elif names := self._lag.blockers():
                reason = BLOCKED
        self._lag.report(positions)
        if reason is None:
            self._services.telemetry.set_ready()
        else:
            self._services.telemetry.set_unready(reason)
            if reason != self._fault:
                log.warning("%s (%s); waiting", reason, ", ".join(names))
        self._fault, self._next_probe = reason, time.monotonic() + PROBE_SECONDS
