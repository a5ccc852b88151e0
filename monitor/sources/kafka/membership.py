"""This daemon's place in the consumer group.

The group's consumer reads nothing and has a thread to itself. So it answers every rebalance at
once, and no storm of alarms, long restore or slow reader of stdout can get the member evicted.
"""

import re
import threading
import time
from collections.abc import Collection
from contextlib import suppress

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.errors import (
    InconsistentGroupProtocolError,
    InvalidSessionTimeoutError,
    KafkaError,
)

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.daemon.services import Services
from monitor.sources.kafka.assignment import Assignment
from monitor.sources.kafka.connection import connect_consumer, is_refusal
from monitor.sources.kafka.internals import last_heartbeat, metadata_of, request_rejoin
from monitor.sources.kafka.protocols import GroupProtocols
from monitor.sources.kafka.topics import Topics

# Long beside the gap between two polls, in which the library throws a finished join away.
POLL_SECONDS = 0.5
COMMIT_SECONDS = 1.0
METADATA_SECONDS = 5
NO_LEADER = -1
SHORTEST_REBALANCE_TIMEOUT = 20.0


def rebalance_timeout(kafka: KafkaSettings) -> float:
    """How long the group waits, in a rebalance, for a member to join again."""
    return max(2 * kafka.session_timeout, SHORTEST_REBALANCE_TIMEOUT)


def poll_group(consumer: KafkaConsumer) -> None:
    """Poll, and see that a join which has begun is finished.

    A join begun for new metadata loses its reason once the leader has assigned. If the poll times
    out just then, the library leaves it unfinished for good, with heartbeats off.
    """
    if consumer.group_metadata().state != "<stable>":
        request_rejoin(consumer)
    consumer.poll(timeout_ms=POLL_SECONDS * 1_000)


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """One consumer, which tells the assignment what the group decides.

    The library calls ``on_*`` on a thread of its own.
    """

    def __init__(self, services: Services, topics: Topics, assignment: Assignment) -> None:
        self.has_joined = False
        self._services = services
        self._kafka = kafka = services.settings.kafka
        self._assignment = assignment
        self._left = threading.Event()
        own = assignment.own_topics
        self._protocols = GroupProtocols(kafka, own)
        self._consumer = connect_consumer(
            kafka,
            group_id=kafka.group,
            partition_assignment_strategy=[self._protocols.current],
            session_timeout_ms=round(kafka.session_timeout * 1_000),
            heartbeat_interval_ms=round(min(kafka.session_timeout / 5, 1.0) * 1_000),
            max_poll_interval_ms=round(rebalance_timeout(kafka) * 1_000),
            metadata_max_age_ms=METADATA_SECONDS * 1_000,
        )
        if pattern := topics.pattern():
            pattern = "|".join([pattern, *(f"{re.escape(topic)}$" for topic in own)])
            self._consumer.subscribe(pattern=pattern, listener=self)
        else:
            self._consumer.subscribe([*kafka.topics, *own], listener=self)
        self._thread = threading.Thread(target=self._run, name="membership", daemon=True)
        self._thread.start()

    @property
    def heard_at(self) -> float:
        """When the group last accepted a heartbeat, by ``time.monotonic``."""
        return last_heartbeat(self._consumer)

    def missing_topics(self) -> list[str]:
        """Those of the named input topics that the latest metadata does not have."""
        cluster = metadata_of(self._consumer)
        return [topic for topic in self._kafka.topics if not cluster.partitions_for_topic(topic)]

    def has_leader(self, partition: TopicPartition) -> bool:
        """By the latest metadata."""
        return bool(metadata_of(self._consumer).leader_for_partition(partition) != NO_LEADER)

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        for partition in assigned:
            self._consumer.seek(partition, 0)  # The library wants a position, even if paused.
        if not self._left.is_set():
            self._assignment.take(assigned)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        if not self._left.is_set():
            self._assignment.hand_over(revoked)

    def on_partitions_lost(self, lost: Collection[TopicPartition]) -> None:
        self.has_joined = False
        # The assignor would go on claiming them from their new owners.
        self._protocols.owned = None
        if not self._left.is_set():
            self._assignment.keep_only(())

    def _run(self) -> None:
        next_commit = 0.0
        try:
            while not self._left.is_set():
                self._poll()
                if self._consumer.group_metadata().state != "<stable>" or self._left.is_set():
                    continue
                # The jobs of an abandoned membership go on until this one knows what is its own.
                self._assignment.keep_only(self._consumer.assignment())
                self.has_joined = True
                self._protocols.follow_group(self._consumer)
                if time.monotonic() >= next_commit:
                    self._commit_positions()
                    next_commit = time.monotonic() + COMMIT_SECONDS
        except Exception as error:
            if not self._left.is_set():
                self._services.stop.fail(error)

    def _poll(self) -> None:
        try:
            poll_group(self._consumer)
        except InvalidSessionTimeoutError:
            timeout = self._kafka.session_timeout
            raise InputError(f"Kafka does not allow a session_timeout of {timeout:g} s") from None
        except InconsistentGroupProtocolError:
            if not self._protocols.offer_earlier(self._consumer):
                raise InputError(
                    f"group {self._kafka.group} is in use by another program, or by a later "
                    "release: choose another --group, or upgrade Breakline"
                ) from None
        except KafkaError as error:
            if is_refusal(error):
                raise InputError(f"cannot join group {self._kafka.group}: {error}") from None
            self._services.warnings.warn(
                "failures to reach the group", "will try again to reach the group, after: %s", error
            )
            self._left.wait(POLL_SECONDS)

    def _positions(self) -> dict[TopicPartition, OffsetAndMetadata]:
        return {
            partition: OffsetAndMetadata(position)
            for job in self._assignment.jobs()
            for partition, position in job.positions().items()
        }

    def _commit_positions(self) -> None:
        """For Kafka's own lag tools; a restore goes by the checkpoint. Evicted, we are refused."""
        sent_at = time.monotonic()

        def note_answer(_: object, answer: object) -> None:
            if not isinstance(answer, Exception):
                self._assignment.confirmed_at = max(self._assignment.confirmed_at, sent_at)

        if positions := self._positions():
            self._consumer.commit_async(positions, note_answer)

    def leave(self) -> None:
        """Commit the last positions, and tell the group so that it need not wait for us."""
        self._left.set()
        self._thread.join(4 * POLL_SECONDS)
        if self._thread.is_alive():
            return  # It is stuck, and the session's timeout will tell the group.
        with suppress(KafkaError):
            self._consumer.commit(self._positions(), timeout_ms=2_000)
        self._consumer.close(timeout_ms=2_000)

    def abandon(self) -> None:
        """Leave the assignment to a successor, without waiting for a consumer that may be stuck."""
        self._left.set()
        self.has_joined = False

        def close() -> None:
            with suppress(Exception):  # It is in an unknown state, and nothing depends on it.
                self._consumer.close(timeout_ms=2_000)

        threading.Thread(target=close, name="abandoned membership", daemon=True).start()
