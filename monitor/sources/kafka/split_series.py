"""Follows the group's record of which partition holds which series, and reports what is split."""

import time
from contextlib import ExitStack, suppress

from kafka import TopicPartition
from kafka.errors import KafkaError

from monitor.sources.kafka.connection import Unreachable
from monitor.sources.kafka.reader import PartitionReader, Rewound
from monitor.sources.kafka.series_names import SeriesNames
from monitor.sources.kafka.task import Member


class SplitSeries:
    """Every member has one, whatever it is assigned."""

    def __init__(self, member: Member) -> None:
        self._member = member
        self._services = member.services
        self._names = SeriesNames(member.topics.is_watched)
        self._fetching = ExitStack()
        self._reader = self._open(0)

    def _open(self, offset: int) -> PartitionReader:
        member = self._member
        self._fetching.close()
        partition = TopicPartition(member.topics.series_names, 0)
        fetching = member.fetch_loop.fetching(partition, offset, lambda: None)
        inbox = self._fetching.enter_context(fetching)
        return PartitionReader(member.services, member.cluster, inbox, is_lossless=False)

    def follow(self, wait: float) -> None:
        """Read what has come, and if that is all, wait so many seconds."""
        try:
            with suppress(Rewound):
                self._read()
        except (KafkaError, Unreachable) as error:
            self._services.warnings.warn("failed reads", "cannot read series names: %s", error)
            self._reader = self._open(self._reader.position)
        if not self._reader.has_more:
            time.sleep(wait)

    def _read(self) -> None:
        records = self._reader.read()
        for record in records:
            if name := self._names.apply(record.key, record.value):
                self._services.warnings.warn(
                    "series on several partitions",
                    "series %r is on partitions %s, and each part is watched alone: "
                    "key its messages by the series name, or run with --repartition",
                    *(name, " and ".join(self._names.split[name])),
                )
        if records:
            self._services.telemetry.set_split_series(self._names.split)
