"""The work on one assigned partition: restore, then read, publish and checkpoint."""

import logging
import time
from contextlib import ExitStack, closing
from typing import Any

from kafka import TopicPartition

from monitor.daemon.processor import Processor
from monitor.daemon.rejections import RejectionReport
from monitor.daemon.schedule import CheckpointSchedule
from monitor.daemon.services import Services
from monitor.events import Event
from monitor.sources.kafka.changelog import Changelog
from monitor.sources.kafka.connection import connect_consumer
from monitor.sources.kafka.outbox import Outbox
from monitor.sources.kafka.reader import PartitionReader, Rewound
from monitor.sources.kafka.restore import fence_earlier_owners, read_state
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.transactions import TransactionalWriter
from monitor.sources.kafka.unpacking import Record
from monitor.state.records import Head, Manifest

log = logging.getLogger(__name__)

CHECKPOINT_SECONDS = 300.0
IDLE_WAIT_SECONDS = 0.25
VERDICT_WAIT_SECONDS = 0.005
# A fetch costs as much as a hundred records, so a trickle is left to gather for this long.
GATHER_SECONDS = 0.01
# Under load, transactions are spaced by this many times their own length, up to the longest.
COMMIT_REST_FACTOR = 20
LONGEST_COMMIT_REST_SECONDS = 1.0
CLAIM_SECONDS = 2.0


class StdoutFailed(Exception):
    """Events did not reach standard output, so they must not be recorded as published."""


class Task:
    """Any error ends it. Nothing is repaired in place: the next one starts from stored state."""

    def __init__(
        self, services: Services, topics: Topics, partition: TopicPartition, resources: ExitStack
    ) -> None:
        began = time.monotonic()
        self._services = services
        self._source = source_name(partition)
        self.processor = Processor(services, partition.topic)
        self._report = RejectionReport(services, partition.topic, f"{self._source} at offset")
        topics.ensure_for(partition.topic, partition.partition)
        state = TopicPartition(topics.state_of(partition.topic), partition.partition)
        self._writer = TransactionalWriter(
            services.settings.kafka, f"{state.topic}.{state.partition}"
        )
        resources.callback(self._writer.close)
        fence_earlier_owners(self._writer, services.settings.kafka, state, topics.shared)
        self._changelog, published = self._restore(partition, state)
        self._outbox = Outbox(topics, partition, published)
        self.reader = resources.enter_context(
            closing(PartitionReader(services, partition, self.saved_offset))
        )
        self._replay_ends = self._changelog.head.read_to
        self._schedule = CheckpointSchedule(
            services.settings.state.checkpoint_every or CHECKPOINT_SECONDS
        )
        self._next_commit = self._next_claims = 0.0

        services.telemetry.attach(self._source, self.processor.engine)
        resources.callback(services.telemetry.detach, self._source)
        took = time.monotonic() - began
        services.telemetry.instruments.restore_seconds.observe(took)
        log.info(
            "%s: restored %d series in %.1f s; reading from offset %d",
            *(self._source, len(self.processor.engine), took, self.reader.position),
        )

    def _restore(
        self, partition: TopicPartition, state: TopicPartition
    ) -> tuple[Changelog, list[str]]:
        settings = self._services.settings
        with connect_consumer(
            settings.kafka,
            group_id=settings.kafka.group,
            fetch_max_wait_ms=10,
            max_partition_fetch_bytes=8 << 20,
        ) as consumer:
            restored = read_state(consumer, state, settings.state)
            head = restored.head
            if head is None:
                start = _first_offset(consumer, partition, settings.kafka.start)
                head = Head(Manifest(), offset=start, read_to=start, base=restored.end)
        self.processor.restore(restored.stored)
        changelog = Changelog(self._writer, state, head, restored.end)
        if restored.head is None:
            # From now on the start is fixed, wherever the group's own offset goes.
            with self._writer.transaction():
                changelog.note_published([], head.read_to)
        return changelog, restored.published

    @property
    def saved_offset(self) -> int:
        """Where the next task would start to read."""
        return self._changelog.head.offset

    def step(self) -> None:
        """Do a bounded amount of work."""
        began = time.monotonic()
        is_overloaded = self.processor.is_overloaded
        records = [] if is_overloaded else self._read()
        if records:
            self._consume(records)
        self._publish(self.processor.engine.collect())
        self._report.diagnose_mapping()
        if began >= self._next_claims:
            self._outbox.add_claims(self.processor.take_name_changes())
            self._next_claims = began + CLAIM_SECONDS
        is_busy = is_overloaded or (records and self.reader.is_behind)
        if not is_busy or began >= self._next_commit:
            self._commit()
        if self._schedule.is_due(self.reader.position - self.saved_offset) and self._may_save():
            self.checkpoint()
        if is_overloaded or (records and not is_busy):
            time.sleep(max(0.0, began + GATHER_SECONDS - time.monotonic()))

    def _read(self) -> list[Record]:
        is_waited_for = self.processor.engine.pending or self._outbox
        try:
            return self.reader.read(VERDICT_WAIT_SECONDS if is_waited_for else IDLE_WAIT_SECONDS)
        except Rewound:
            self._replay_ends = 0
            self.checkpoint()
            return []

    def _consume(self, records: list[Record]) -> None:
        events, rejected, rows = self.processor.feed(records)
        self._publish(events)
        self._report.note(rejected, rows)
        # A record that was read before has had its dead letter.
        self._outbox.add_rejected([r for r in rejected if r.message.offset >= self._replay_ends])

    def _publish(self, events: list[Event]) -> None:
        if events:
            self._services.publish(events, self._outbox.add_events(events))

    def _commit(self) -> None:
        if not self._outbox:
            return
        if self._services.stdout.failed:
            raise StdoutFailed
        began = time.monotonic()
        ids = [event.id for event in self._outbox.events]
        letters = len(self._outbox.dead_letters)
        with self._writer.transaction():
            self._outbox.send(self._writer)
            self._changelog.note_published(ids, max(self.reader.position, self._replay_ends))
        self._services.telemetry.instruments.dead_letters.inc(letters)
        ended = time.monotonic()
        rest = min(COMMIT_REST_FACTOR * (ended - began), LONGEST_COMMIT_REST_SECONDS)
        self._next_commit = ended + rest

    def _may_save(self) -> bool:
        if self.reader.position < self._replay_ends:
            return False  # A checkpoint empties the journal, which the replay still needs.
        # While no message has ever fitted, keep the place: the mapping is about to be mended.
        return self.processor.has_had_rows or self.reader.position < self.saved_offset

    def checkpoint(self) -> None:
        """Publish all that the input so far gives, then store the state that reflects it."""
        self._publish(self.processor.engine.drain())
        self._outbox.add_claims(self.processor.take_name_changes())
        # On its own, so that a long checkpoint does not hold up the readers of the events.
        self._commit()
        position = self.reader.position
        changed = self.processor.count_unsaved()
        if not self._may_save() or (position == self.saved_offset and not changed):
            return
        self._services.flush()
        began = time.monotonic()
        everything = self._changelog.needs_everything(changed, len(self.processor.engine))
        with self._writer.transaction():
            checkpoint = self.processor.checkpoint(everything=everything)
            self._changelog.checkpoint(checkpoint, position, has_everything=everything)
        self.processor.mark_saved()
        self._outbox.end_replay()
        took = time.monotonic() - began
        self._schedule.note_checkpoint(took)
        self._services.telemetry.observe_checkpoint(took)


def _first_offset(consumer: Any, partition: TopicPartition, start: str) -> int:
    committed = consumer.committed(partition, timeout_ms=consumer.config["request_timeout_ms"])
    if committed is not None:
        return int(committed)
    find = consumer.beginning_offsets if start == "earliest" else consumer.end_offsets
    return int(find([partition])[partition])
