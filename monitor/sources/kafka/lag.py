"""How far each partition is behind, and whether an open transaction holds it back."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaError
from kafka.protocol.admin import DescribeProducersRequest

from monitor.daemon.services import Services
from monitor.sources.kafka.cluster import Cluster, by_topic, partitions_in
from monitor.sources.kafka.series_names import source_name

BLOCKED = "a producer's open transaction blocks the input"


class Lag:
    """Measured to the high watermark, since records that cannot be read yet are waiting too."""

    def __init__(self, services: Services) -> None:
        self._telemetry = services.telemetry
        self._blocked_after = services.settings.kafka.blocked_after
        # Its own, so that a probe never has to wait for a new connection.
        self._cluster = Cluster(services.settings.kafka)
        self._ends: dict[TopicPartition, int] = {}
        # Where a partition's oldest open transaction begins, and when that was first seen.
        self._open: dict[TopicPartition, tuple[int, float]] = {}
        self._blockers: dict[TopicPartition, str] = {}

    def probe(self, partitions: list[TopicPartition], seconds: float) -> list[TopicPartition]:
        """Ask where they end, and return those with no leader. Raises if Kafka does not answer."""
        led = self._cluster.led(partitions, seconds)
        # In this order, so that records which arrive in between do not look held back.
        ends = self._cluster.end_offsets(led, committed=False, seconds=seconds)
        stable = self._cluster.end_offsets(led, committed=True, seconds=seconds)
        self._ends |= ends
        now, before = time.monotonic(), self._open
        self._open = {
            p: before[p] if p in before and before[p][0] == offset else (offset, now)
            for p, offset in stable.items()
            if offset < ends[p]
        }
        self._blockers = {
            p: (before.get(p) == (offset, since) and self._blockers.get(p))
            or self._describe(p, offset, seconds)
            for p, (offset, since) in self._open.items()
            if now - since >= self._blocked_after
        }
        return [partition for partition in partitions if partition not in ends]

    def report(self, positions: Mapping[TopicPartition, int | None]) -> None:
        for partition, end in list(self._ends.items()):
            position = positions.get(partition)
            lag = None if position is None else end - position
            self._telemetry.set_lag(partition.topic, partition.partition, lag)
            if partition not in positions:
                del self._ends[partition]

    def blockers(self) -> list[str]:
        """In words, each transaction that has been open for ``kafka.blocked_after``."""
        return list(self._blockers.values())

    def _describe(self, partition: TopicPartition, offset: int, seconds: float) -> str:
        def request_for(_: object) -> Any:
            return DescribeProducersRequest(topics=by_topic([(partition, partition.partition)]))

        words = f"{source_name(partition)} at offset {offset}"
        with suppress(KafkaError):  # Brokers before 2.8 cannot tell.
            answer = self._cluster.ask_leaders([partition], request_for, partitions_in, seconds)
            for producer in answer[partition].active_producers:
                if producer.current_txn_start_offset == offset:
                    words += f", by producer id {producer.producer_id}"
        return words
