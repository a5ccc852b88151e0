"""The task that passes the whole input on to a topic keyed by series, exactly once."""

import logging
import time
from dataclasses import replace

from kafka import TopicPartition
from msgspec import Struct

from monitor.sources.kafka.merging import Merge, Merged
from monitor.sources.kafka.outbox import Outbox
from monitor.sources.kafka.ownership import take_over
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.task import IDLE_SECONDS, Context
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import seal, unseal
from monitor.state.records import Checkpoint, Manifest

log = logging.getLogger(__name__)

# The purposes of its two topics. The second stays empty: its one partition gives one task.
BY_SERIES, MERGE = "by-series", "merge"
ROUND_SECONDS = 0.1
_KEY = "progress"


class _Progress(Struct, frozen=True):
    """The next offset of each input partition, and whether any message has ever given a row."""

    offsets: dict[str, int] = {}
    has_had_rows: bool = False


class RepartitionTask:
    """The observations and the offsets that they came from are written in one transaction."""

    position = saved_offset = 0

    def __init__(self, context: Context) -> None:
        self._context, self._topics = context, context.topics
        self._services = services = context.services
        self._target = self._topics.internal(BY_SERIES)
        outputs = [self._target, *filter(None, [self._topics.dead_letters])]
        owned = take_over(context, outputs, lambda: 0)
        self._writer, self._changelog = owned.writer, owned.changelog
        self._saved = _Progress()
        if owned.stored.manifest and owned.stored.manifest.series:
            with refusing_or_discarding(services.settings.state):
                what = f"the input's offsets in {owned.stored.place}"
                self._saved = unseal(owned.stored.series.get(_KEY), _Progress, what)
        self._merge = Merge(
            (services, context.topics, context.cluster, context.fetch_loop),
            self._saved.offsets,
            self._first_offset,
            services.settings.kafka.repartition_wait,
            context.wake,
        )
        context.resources.callback(self._merge.close)
        self._starts: dict[str, int] = {}
        self._next_round = 0.0
        log.info("this member merges the input, and passes it on to topic %s", self._target)

    def _first_offset(self, partition: TopicPartition) -> int:
        start = self._services.settings.kafka.start
        offset = replace(self._context, partition=partition).first_offset(start)
        self._starts[source_name(partition)] = offset
        return offset

    def step(self) -> float:
        if (early := self._next_round - time.monotonic()) > 0:
            return early
        began = time.monotonic()
        self._commit(self._merge.take())
        self._context.report_input(self._merge.positions)
        if self._merge.has_more:
            return 0
        self._next_round = began + ROUND_SECONDS
        return ROUND_SECONDS if self._merge.is_holding else IDLE_SECONDS

    def checkpoint(self) -> None:
        """All that has gone on is saved already, and the next owner reads the rest again."""

    def _commit(self, merged: Merged) -> None:
        has_had_rows = self._saved.has_had_rows or bool(merged.records)
        # While no message has ever fitted, keep the place: the mapping is about to be mended.
        may_move = has_had_rows or self._topics.dead_letters
        offsets = dict(self._merge.offsets) if may_move else self._starts | self._saved.offsets
        if (progress := _Progress(offsets, has_had_rows)) == self._saved and not merged.records:
            return
        letters = 0
        with self._writer.transaction():
            for record in merged.records:
                self._writer.send(self._target, record.key or b"", record.value)
            for partition, rejected in merged.rejected.items():
                outbox = Outbox(self._topics, partition, ())
                outbox.add_rejected(rejected)
                letters += len(outbox.dead_letters)
                outbox.send(self._writer)
            checkpoint = Checkpoint(Manifest(1), [(_KEY, seal(progress))], [])
            self._changelog.checkpoint(checkpoint, 0, has_everything=True)
        self._saved = progress
        self._services.telemetry.instruments.dead_letters.inc(letters)
