"""The daemon on Kafka: checks the cluster, joins the group, and reports on the jobs."""

import logging
import time
from contextlib import closing, suppress
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition
from kafka.errors import KafkaError, RetriableError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.daemon.services import Services
from monitor.sources.kafka.assignment import Assignment
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import (
    REQUEST_SECONDS,
    Unreachable,
    advertised_obstacle,
    connect,
)
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.incidents import open_channel
from monitor.sources.kafka.job import Job
from monitor.sources.kafka.kinds import Kinds, plan
from monitor.sources.kafka.lag import BLOCKED, Lag
from monitor.sources.kafka.membership import Membership, rebalance_timeout
from monitor.sources.kafka.read_only import watch_read_only
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.split_series import SplitSeries
from monitor.sources.kafka.task import Member
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.unpacking import compile_unpacking
from monitor.sources.kafka.watching import WatchTask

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
    kinds = plan(settings, topics)
    inputs = _prepare(settings.kafka, topics)
    if settings.state.directory and not settings.kafka.read_only:
        log.warning(
            "%s is not used: without --read-only, the state is kept in Kafka",
            settings.state.directory,
        )
    services.announce(", ".join(inputs) or f"no topic until one matches {settings.kafka.pattern}")
    if settings.kafka.read_only:
        watch_read_only(services, topics)
        return
    log.info("group %s publishes events to topic %s", settings.kafka.group, topics.events)
    with (
        closing(Cluster(settings.kafka)) as cluster,
        closing(FetchLoop(services)) as fetch_loop,
        open_channel(services, topics, cluster, fetch_loop, kinds) as channel,
    ):
        member = Member(
            services=services,
            topics=topics,
            cluster=cluster,
            fetch_loop=fetch_loop,
            channel=channel,
        )
        _Supervisor(member, kinds).run()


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


def _positions(jobs: list[Job]) -> dict[TopicPartition, int]:
    return {p: at for job in jobs for p, at in job.positions(with_lag_only=True).items()}


class _Fault(NamedTuple):
    """Anyone who can connect may read the ``reason``, so only the log has the ``names``."""

    reason: str
    names: str


class _Supervisor:
    def __init__(self, member: Member, kinds: Kinds) -> None:
        self._services = services = member.services
        self._topics = topics = member.topics
        self._telemetry = services.telemetry
        self._splits = SplitSeries(member)
        self._lag = Lag(services)
        self._is_reachable = True
        self._fault: _Fault | None = None
        self._assignment = Assignment(member, kinds)
        self._membership = Membership(services, topics, self._assignment)
        self._group_awaited_since = time.monotonic()

    def run(self) -> None:
        compile_unpacking()
        next_probe = 0.0
        while not self._services.stop.requested:
            self._services.watchdog.beat()
            self._splits.follow(ROUND_SECONDS)
            self._assignment.collect_garbage()
            if time.monotonic() >= next_probe:
                self._probe(PROBE_TIMEOUT_SECONDS)
                next_probe = time.monotonic() + PROBE_SECONDS
            self._replace_a_silent_membership()
            self._report_load(self._assignment.jobs())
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

    def _replace_a_silent_membership(self) -> None:
        """Kafka answers, yet for longer than any rebalance the group has taken no heartbeat.

        The jobs go on meanwhile. If their partitions have new owners, they are fenced.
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

    def _probe(self, timeout: float) -> None:
        """Ask where our partitions end. That gives the lag, and shows that Kafka answers."""
        partitions = list(_positions(self._assignment.jobs()))
        try:
            self._lag.probe(partitions, timeout)
            self._is_reachable = True
        except (KafkaError, Unreachable):
            self._is_reachable = False

    def _report_load(self, jobs: list[Job]) -> None:
        self._lag.report(_positions(jobs))
        processors = [task.processor for job in jobs if isinstance(task := job.task, WatchTask)]
        instruments = self._telemetry.instruments
        instruments.paused.set(any(processor.is_overloaded for processor in processors))
        instruments.pending_verdicts.set(sum(processor.engine.pending for processor in processors))

    def _report_readiness(self) -> None:
        has_joined = self._membership.has_joined  # First: by then its jobs exist.
        jobs = self._assignment.jobs()
        fault = self._find_fault(jobs, has_joined=has_joined)
        if fault:
            self._telemetry.set_unready(fault.reason)
        elif not has_joined:
            self._telemetry.set_unready("joining the consumer group")
        elif not all(job.task for job in jobs):
            self._telemetry.set_unready("restoring state")
        else:
            self._telemetry.set_ready()
        if fault and fault != self._fault:
            log.warning("%s (%s); waiting", *fault)
        elif self._fault and not fault:
            log.info("resolved: %s", self._fault.reason)
        self._fault = fault

    def _find_fault(self, jobs: list[Job], *, has_joined: bool) -> _Fault | None:
        """What is wrong on Kafka's side, if anything."""
        if not self._is_reachable:
            return _Fault("Kafka does not answer", ", ".join(self._services.settings.kafka.brokers))
        if has_joined and (missing := self._membership.missing_topics()):
            return _Fault("an input topic is missing", ", ".join(missing))
        if blockers := self._lag.blockers():
            return _Fault(BLOCKED, "; ".join(blockers))
        read = {job.partition for job in jobs} | _positions(jobs).keys()
        leaderless = [source_name(p) for p in sorted(read) if not self._membership.has_leader(p)]
        return _Fault("a partition has no leader", ", ".join(leaderless)) if leaderless else None
