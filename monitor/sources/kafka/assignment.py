"""The partitions that the group has left with this daemon, each with its worker."""

import logging
import threading
import time
from collections.abc import Collection

from kafka import TopicPartition

from monitor.daemon.services import Services
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.worker import Worker

log = logging.getLogger(__name__)

# Of the session timeout, because no heartbeat is sent during a handover.
HANDOVER_SHARE = 0.6


class Assignment:
    """Safe from any thread. ``confirmed_at`` is when the group last vouched for this member."""

    def __init__(self, services: Services, topics: Topics) -> None:
        self.confirmed_at = 0.0
        self._services = services
        self._topics = topics
        self._workers: dict[TopicPartition, Worker] = {}
        self._leaving: dict[TopicPartition, Worker] = {}
        self._lock = threading.Lock()
        self._is_stopping = False

    def workers(self) -> list[Worker]:
        with self._lock:
            return list(self._workers.values())

    def take(self, partitions: Collection[TopicPartition]) -> None:
        """Start a worker for each partition that has none."""
        self._note_change("assigned", partitions)
        with self._lock:
            if self._is_stopping:
                return
            for partition in set(partitions) - self._workers.keys():
                worker = Worker(
                    self._services,
                    self._topics,
                    partition,
                    lambda moment: self.confirmed_at > moment,
                    predecessor=self._leaving.pop(partition, None),
                )
                self._workers[partition] = worker
                worker.start()

    def hand_over(self, partitions: Collection[TopicPartition]) -> None:
        """Let them go, and wait a little for their checkpoints."""
        patience = HANDOVER_SHARE * self._services.settings.kafka.session_timeout
        deadline = time.monotonic() + patience
        for worker in self._release(partitions, checkpoint=True):
            worker.join(max(0.0, deadline - time.monotonic()))
        self._note_change("handed over", partitions)

    def keep_only(self, partitions: Collection[TopicPartition]) -> None:
        """Drop the others at once: they may have new owners already."""
        if lost := {worker.partition for worker in self.workers()}.difference(partitions):
            self._release(lost, checkpoint=False)
            self._note_change("evicted from the group; lost", lost)

    def stop(self, *, checkpoint: bool) -> None:
        """End every worker, and start no more. With ``checkpoint``, wait until each has saved."""
        with self._lock:
            self._is_stopping = True
            workers = [*self._workers.values(), *self._leaving.values()]
        for worker in workers:
            worker.release(checkpoint=checkpoint)
        if checkpoint:
            for worker in workers:
                worker.join()

    def _release(self, partitions: Collection[TopicPartition], *, checkpoint: bool) -> list[Worker]:
        with self._lock:
            released = {p: self._workers.pop(p) for p in partitions if p in self._workers}
            self._leaving |= released
        for worker in released.values():
            worker.release(checkpoint=checkpoint)
        return list(released.values())

    def _note_change(self, what: str, partitions: Collection[TopicPartition]) -> None:
        if not self._is_stopping:
            self._services.telemetry.instruments.rebalances.inc()
            log.info("%s %s", what, ", ".join(map(source_name, sorted(partitions))))
