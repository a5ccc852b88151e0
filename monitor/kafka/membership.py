"""This daemon's place in the consumer group.

The group's consumer reads nothing and has a thread to itself. So it answers every rebalance at
once, and no storm of alarms, long restore or slow reader of stdout can get the member evicted.
"""

import logging
import threading
import time
from collections.abc import Collection
from contextlib import suppress

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.errors import (
    InconsistentGroupProtocolError,
    InvalidSessionTimeoutError,
    KafkaError,
)

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.kafka.connection import connect_consumer, is_refusal
from monitor.kafka.series_names import source_name
from monitor.kafka.topics import Topics
from monitor.kafka.worker import Worker

log = logging.getLogger(__name__)

# Long beside the gap between two polls, in which the library throws a finished join away.
POLL_SECONDS = 0.5
COMMIT_SECONDS = 1.0
METADATA_SECONDS = 5


def poll_group(consumer: KafkaConsumer) -> None:
    """Poll, and see that a join which has begun is finished.

    A join begun for new metadata loses its reason once the leader has assigned. If the poll times
    out just then, the library leaves it unfinished for good, with heartbeats off.
    """
    if consumer.group_metadata().state != "<stable>":
        consumer._coordinator.request_rejoin()
    consumer.poll(timeout_ms=POLL_SECONDS * 1_000)


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """Keeps a worker for each assigned partition. The library calls ``on_*`` on its own thread."""

    def __init__(self, services: Services, topics: Topics) -> None:
        self.has_joined = False
        self._services = services
        self._kafka = kafka = services.settings.kafka
        self._topics = topics
        self._workers: dict[TopicPartition, Worker] = {}
        self._leaving: dict[TopicPartition, Worker] = {}
        self._lock = threading.Lock()
        self._is_stopping = False
        self._left = threading.Event()
        self._confirmed_at = 0.0
        self._assignor = CooperativeStickyAssignor()
        self._consumer = connect_consumer(
            kafka,
            group_id=kafka.group,
            partition_assignment_strategy=[self._assignor],
            session_timeout_ms=round(kafka.session_timeout * 1_000),
            heartbeat_interval_ms=round(min(kafka.session_timeout / 5, 1.0) * 1_000),
            max_poll_interval_ms=round(max(2 * kafka.session_timeout, 20.0) * 1_000),
            metadata_max_age_ms=METADATA_SECONDS * 1_000,
        )
        self._consumer.subscribe(list(kafka.topics), topics.pattern(), listener=self)
        self._thread = threading.Thread(target=self._run, name="membership", daemon=True)
        self._thread.start()

    def workers(self) -> list[Worker]:
        with self._lock:
            return list(self._workers.values())

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        for partition in assigned:
            self._consumer.seek(partition, 0)  # The library wants a position, even if paused.
        with self._lock:
            if self._is_stopping:
                return
            for partition in set(assigned) - self._workers.keys():
                worker = Worker(
                    self._services,
                    self._topics,
                    partition,
                    self._is_confirmed_since,
                    predecessor=self._leaving.pop(partition, None),
                )
                self._workers[partition] = worker
                worker.start()
        self._note_rebalance("assigned", assigned)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        """Wait for the checkpoints, but not for long: no heartbeat is sent meanwhile."""
        deadline = time.monotonic() + self._kafka.session_timeout * 0.6
        for worker in self._release(revoked, checkpoint=True):
            worker.join(max(0.0, deadline - time.monotonic()))
        self._note_rebalance("handed over", revoked)

    def on_partitions_lost(self, lost: Collection[TopicPartition]) -> None:
        self._release(lost, checkpoint=False)
        # The assignor would go on claiming them from their new owners.
        self._assignor.member_assignment = None
        self.has_joined = False
        self._note_rebalance("evicted from the group; lost", lost)

    def _release(self, partitions: Collection[TopicPartition], *, checkpoint: bool) -> list[Worker]:
        with self._lock:
            released = {p: self._workers.pop(p) for p in partitions if p in self._workers}
            self._leaving |= released
        for worker in released.values():
            worker.release(checkpoint=checkpoint)
        return list(released.values())

    def _note_rebalance(self, what: str, partitions: Collection[TopicPartition]) -> None:
        if not self._is_stopping:
            self._services.telemetry.instruments.rebalances.inc()
            log.info("%s %s", what, ", ".join(map(source_name, sorted(partitions))))

    def _is_confirmed_since(self, moment: float) -> bool:
        return self._confirmed_at > moment

    def _run(self) -> None:
        next_commit = 0.0
        try:
            while not self._left.is_set():
                self._poll()
                if self._consumer.group_metadata().state == "<stable>":
                    self.has_joined = True
                    if time.monotonic() >= next_commit:
                        self._commit_positions()
                        next_commit = time.monotonic() + COMMIT_SECONDS
        except Exception as error:
            self._services.stop.fail(error)

    def _poll(self) -> None:
        try:
            poll_group(self._consumer)
        except InvalidSessionTimeoutError:
            timeout = self._kafka.session_timeout
            raise InputError(f"Kafka does not allow a session_timeout of {timeout:g} s") from None
        except InconsistentGroupProtocolError:
            raise InputError(
                f"group {self._kafka.group} is in use by another program: choose another --group"
            ) from None
        except KafkaError as error:
            if is_refusal(error):
                raise InputError(f"cannot join group {self._kafka.group}: {error}") from None
            self._services.warnings.warn("errors of the group", "the group failed: %s", error)
            self._left.wait(POLL_SECONDS)

    def _positions(self) -> dict[TopicPartition, OffsetAndMetadata]:
        return {
            worker.partition: OffsetAndMetadata(worker.position)
            for worker in self.workers()
            if worker.position is not None
        }

    def _commit_positions(self) -> None:
        """For Kafka's own lag tools; a restore goes by the checkpoint. Evicted, we are refused."""
        sent_at = time.monotonic()

        def note_answer(_: object, answer: object) -> None:
            if not isinstance(answer, Exception):
                self._confirmed_at = max(self._confirmed_at, sent_at)

        if positions := self._positions():
            self._consumer.commit_async(positions, note_answer)

    def leave(self, *, is_reachable: bool) -> None:
        """Checkpoint every partition while heartbeats go on, and then leave the group."""
        with self._lock:
            self._is_stopping = True
        workers = self.workers()
        for worker in workers:
            worker.release(checkpoint=is_reachable)
        if not is_reachable:
            log.warning("stopping without a checkpoint; the next start replays from the last one")
            return
        for worker in workers:
            worker.join()
        self._left.set()
        self._thread.join()
        with suppress(KafkaError):
            self._consumer.commit(self._positions(), timeout_ms=2_000)
        self._consumer.close(timeout_ms=2_000)
