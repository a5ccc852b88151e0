"""The task that watches a partition's series: restore, then read, publish and checkpoint."""

import logging
import time

from monitor.daemon.processor import Decoding, Processor
from monitor.daemon.rejections import RejectionReport
from monitor.daemon.schedule import CheckpointSchedule
from monitor.dispatch.reporter import Reporter
from monitor.events import Event
from monitor.sources.kafka.outbox import Outbox
from monitor.sources.kafka.ownership import take_over
from monitor.sources.kafka.reader import Rewound
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.task import IDLE_SECONDS, Context, StdoutFailed
from monitor.sources.kafka.unpacking import PIECE_RECORDS, Record

log = logging.getLogger(__name__)

CHECKPOINT_SECONDS = 300.0
COMMIT_WAIT_SECONDS = 0.01
# Under load, transactions are spaced by this many times their own length, up to the longest.
COMMIT_REST_FACTOR = 20
LONGEST_COMMIT_REST_SECONDS = 1.0
CLAIM_SECONDS = 2.0


class WatchTask:
    """A ``Task`` whose events reach the topic exactly once."""

    def __init__(self, context: Context, decoder: Decoding | None = None) -> None:
        began = time.monotonic()
        self._services = services = context.services
        partition, topics = context.partition, context.topics
        self._source = source_name(partition)
        self._is_input = decoder is None
        self.processor = Processor(services, partition.topic, self._source, decoder=decoder)
        context.resources.callback(services.telemetry.set_catching_up, self._source, None)
        context.resources.enter_context(context.channel.in_use())
        self._report = RejectionReport(services, partition.topic, f"{self._source} at offset")
        owned = take_over(
            context, topics.shared, lambda: context.first_offset(services.settings.kafka.start)
        )
        self._writer, self._changelog = owned.writer, owned.changelog
        self.processor.restore(owned.stored)
        self._outbox = Outbox(topics, partition, owned.published)
        self.reader = context.open_reader(self.saved_offset)
        self._replay_ends = self._changelog.head.read_to
        self._backlog_ends = context.cluster.end_offset(partition)
        self._reporter = Reporter(
            services, self.processor, context.channel, self._publish, self.saved_offset
        )
        self._schedule = CheckpointSchedule(
            services.settings.state.checkpoint_every or CHECKPOINT_SECONDS
        )
        self._next_commit = self._next_claims = 0.0

        services.telemetry.attach(self._source, self.processor.engine)
        context.resources.callback(services.telemetry.detach, self._source)
        took = time.monotonic() - began
        services.telemetry.instruments.restore_seconds.observe(took)
        log.info(
            "%s: restored %d series in %.1f s; reading from offset %d",
            *(self._source, len(self.processor.engine), took, self.reader.position),
        )

    @property
    def position(self) -> int:
        return self.reader.position

    @property
    def saved_offset(self) -> int:
        return self._changelog.head.offset

    def step(self) -> float:
        began = time.monotonic()
        is_overloaded = self.processor.is_overloaded
        records = [] if is_overloaded else self._read()
        if records:
            self._consume(records)
        self._publish(self.processor.engine.collect())
        self._reporter.step(self.position, has_backlog=self.position < self._backlog_ends)
        self._report.diagnose_mapping()
        if began >= self._next_claims:
            self._outbox.add_claims(self.processor.take_name_changes())
            self._next_claims = began + CLAIM_SECONDS
        is_busy = is_overloaded or (records and self.reader.end - self.position > PIECE_RECORDS)
        if not is_busy or began >= self._next_commit:
            self._commit()
        if self._schedule.is_due(self.reader.position - self.saved_offset) and self._may_save():
            self.checkpoint()
        if self.reader.has_more or self.processor.engine.pending or is_overloaded:
            return 0
        return COMMIT_WAIT_SECONDS if self._outbox else IDLE_SECONDS

    def _read(self) -> list[Record]:
        try:
            return self.reader.read()
        except Rewound:
            self._replay_ends = self._backlog_ends = 0
            self.checkpoint()
            return []

    def _consume(self, records: list[Record]) -> None:
        events, rejected, rows = self.processor.feed(records)
        self._publish(events)
        self._report.note(rejected, rows, len(records) * self._is_input)
        # A record that was read before has had its dead letter.
        self._outbox.add_rejected([r for r in rejected if r.message.offset >= self._replay_ends])

    def _publish(self, events: list[Event]) -> None:
        if events:
            self._services.show(self._outbox.add_events(events))
            self._reporter.add(events)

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
        self._reporter.flush(position)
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
