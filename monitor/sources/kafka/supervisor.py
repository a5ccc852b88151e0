"""The daemon on Kafka: checks the cluster, joins the group, and reports on the workers."""

import logging
import time
from contextlib import suppress
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition
from kafka.errors import KafkaError, RetriableError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.daemon.services import Services
from monitor.sources.kafka.assignment import Assignment
from monitor.sources.kafka.connection import (
    REQUEST_SECONDS,
    Unreachable,
    advertised_obstacle,
    connect,
    connect_consumer,
)
from monitor.sources.kafka.membership import Membership, rebalance_timeout
from monitor.sources.kafka.series_names import SeriesNames
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.worker import Worker

log = logging.getLogger(__name__)

ROUND_SECONDS = 0.25
PROBE_SECONDS = 1.0
PROBE_TIMEOUT_SECONDS = 3.0
# The last probe decides whether a stop writes checkpoints, so a slow answer is worth waiting for.
LAST_PROBE_TIMEOUT_SECONDS = 8.0


def watch_kafka(services: Services) -> None:
    """Run until a stop is requested."""
    settings = services.settings
    topics = Topics(settings)
    inputs = _prepare(settings.kafka, topics)
    if settings.state.directory:
        log.warning(
            "%s is not used: Kafka input keeps its state in Kafka", settings.state.directory
        )
    services.announce(", ".join(inputs) or f"no topic until one matches {settings.kafka.pattern}")
    log.info("group %s publishes events to topic %s", settings.kafka.group, topics.events)
    _Supervisor(services, topics).run()


def _prepare(kafka: KafkaSettings, topics: Topics) -> list[str]:
    """Tries for a while: a broker that has just died is still listed, and may be the one asked."""
    deadline = time.monotonic() + REQUEST_SECONDS
    with connect(KafkaAdminClient, kafka) as admin:
        while True:
            try:
                return topics.prepare(admin)
            except KafkaError as error:
                obstacle = advertised_obstacle(admin, kafka)
                if obstacle or not isinstance(error, RetriableError) or time.monotonic() > deadline:
                    brokers = ", ".join(kafka.brokers)
                    raise InputError(
                        f"cannot use Kafka at {brokers}: {obstacle or error}"
                    ) from None
            time.sleep(ROUND_SECONDS)


class _Fault(NamedTuple):
    """Anyone who can connect may read the ``reason``, so only the log has the ``names``."""

    reason: str
    names: str


class _Supervisor:
    def __init__(self, services: Services, topics: Topics) -> None:
        self._services = services
        self._topics = topics
        self._telemetry = services.telemetry
        self._names = SeriesNames(topics.is_input)
        self._names_partition = TopicPartition(topics.series_names, 0)
        self._consumer = connect_consumer(
            services.settings.kafka,
            auto_offset_reset="earliest",
            max_poll_records=5_000,
            # A probe waits behind the fetch on the same connection.
            fetch_max_wait_ms=200,
        )
        self._consumer.assign([self._names_partition])
        self._ends: dict[TopicPartition, int] = {}
        self._is_reachable = True
        self._fault: _Fault | None = None
        self._assignment = Assignment(services, topics)
        self._membership = Membership(services, topics, self._assignment)
        self._group_awaited_since = time.monotonic()

    def run(self) -> None:
        next_probe = 0.0
        while not self._services.stop.requested:
            self._services.watchdog.beat()
            self._follow_names()
            if time.monotonic() >= next_probe:
                self._probe(PROBE_TIMEOUT_SECONDS)
                next_probe = time.monotonic() + PROBE_SECONDS
            self._replace_a_silent_membership()
            self._report_load(self._assignment.workers())
            self._report_readiness()
            self._services.warnings.summarise()
        self._stop()

    def _stop(self) -> None:
        """Checkpoint every partition while heartbeats go on, and then leave the group."""
        self._telemetry.set_unready("stopping")
        share = self._services.settings.state.stop_timeout / 3
        self._probe(min(LAST_PROBE_TIMEOUT_SECONDS, share))
        self._assignment.stop(checkpoint=self._is_reachable)
        if self._is_reachable:
            self._membership.leave()
        else:
            log.warning("stopping without a checkpoint; the next start replays from the last one")
        self._consumer.close(timeout_ms=1_000)

    def _replace_a_silent_membership(self) -> None:
        """Kafka answers, yet for longer than any rebalance the group has taken no heartbeat.

        The workers go on meanwhile. If their partitions have new owners, they are fenced.
        """
        kafka, now = self._services.settings.kafka, time.monotonic()
        if not self._is_reachable:
            self._group_awaited_since = now
        silence = now - max(self._membership.heard_at, self._group_awaited_since)
        if silence < rebalance_timeout(kafka) + kafka.session_timeout:
            return
        log.warning("no word from group %s for %.0f s; joining it afresh", kafka.group, silence)
        self._membership.abandon()
        with suppress(Unreachable):  # The next silence brings another try.
            self._membership = Membership(self._services, self._topics, self._assignment)
        self._group_awaited_since = time.monotonic()

    def _follow_names(self) -> None:
        try:
            records = self._consumer.poll(ROUND_SECONDS * 1_000).get(self._names_partition, ())
        except KafkaError as error:
            self._services.warnings.warn("failed reads", "cannot read series names: %s", error)
            time.sleep(ROUND_SECONDS)
            return
        for record in records:
            if name := self._names.apply(record.key, record.value):
                self._services.warnings.warn(
                    "series on several partitions",
                    "series %r is on partitions %s, and each part is watched alone: "
                    "key its messages by the series name",
                    *(name, " and ".join(self._names.split[name])),
                )
        if records:
            self._telemetry.set_split_series(self._names.split)

    def _probe(self, timeout: float) -> None:
        """Ask where our partitions end. That gives the lag, and shows that Kafka answers."""
        partitions = [worker.partition for worker in self._assignment.workers()]
        try:
            self._ends |= self._end_offsets(partitions, timeout)
            self._is_reachable = True
        except KafkaError:
            self._is_reachable = False

    def _end_offsets(
        self, partitions: list[TopicPartition], timeout: float
    ) -> dict[TopicPartition, int]:
        """Leaves out a partition that has no leader, for which the library raises KeyError."""
        asked = [self._names_partition, *partitions]
        while asked:
            try:
                ends = self._consumer.end_offsets(asked, timeout_ms=timeout * 1_000)
            except KeyError as error:
                asked.remove(error.args[0])
            else:
                return {partition: ends[partition] for partition in partitions if partition in ends}
        return {}

    def _report_load(self, workers: list[Worker]) -> None:
        positions = {worker.partition: worker.position for worker in workers}
        for partition, end in list(self._ends.items()):
            position = positions.get(partition)
            lag = None if position is None else end - position
            self._telemetry.set_lag(partition.topic, partition.partition, lag)
            if partition not in positions:
                del self._ends[partition]
        processors = [task.processor for worker in workers if (task := worker.task)]
        instruments = self._telemetry.instruments
        instruments.paused.set(any(processor.is_overloaded for processor in processors))
        instruments.pending_verdicts.set(sum(processor.engine.pending for processor in processors))

    def _report_readiness(self) -> None:
        has_joined = self._membership.has_joined  # First: by then its workers exist.
        workers = self._assignment.workers()
        fault = self._find_fault(workers, has_joined=has_joined)
        if fault:
            self._telemetry.set_unready(fault.reason)
        elif not has_joined:
            self._telemetry.set_unready("joining the consumer group")
        elif not all(worker.task for worker in workers):
            self._telemetry.set_unready("restoring state")
        else:
            self._telemetry.set_ready()
        if fault and fault != self._fault:
            log.warning("%s (%s); waiting", *fault)
        elif self._fault and not fault:
            log.info("resolved: %s", self._fault.reason)
        self._fault = fault

    def _find_fault(self, workers: list[Worker], *, has_joined: bool) -> _Fault | None:
        """What is wrong on Kafka's side, if anything."""
        if not self._is_reachable:
            return _Fault("Kafka does not answer", ", ".join(self._services.settings.kafka.brokers))
        if has_joined and (missing := self._membership.missing_topics()):
            return _Fault("an input topic is missing", ", ".join(missing))
        leaderless = [w.name for w in workers if not self._membership.has_leader(w.partition)]
        return _Fault("a partition has no leader", ", ".join(leaderless)) if leaderless else None
