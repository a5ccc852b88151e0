"""The partitions that the group has left with this daemon, each with its job."""

import gc
import logging
import threading
import time
from collections.abc import Collection

from kafka import TopicPartition

from monitor.sources.kafka.job import Job
from monitor.sources.kafka.kinds import Kinds
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.task import Member
from monitor.sources.kafka.workers import Workers

log = logging.getLogger(__name__)

# Of the session timeout, because no heartbeat is sent during a handover.
HANDOVER_SHARE = 0.6


class Assignment:
    """Safe from any thread. ``confirmed_at`` is when the group last vouched for this member."""

    def __init__(self, member: Member, kinds: Kinds) -> None:
        self.confirmed_at = 0.0
        self.own_topics = list(kinds.own)
        self._member = member
        self._services = member.services
        self._kinds = kinds
        self._workers = Workers(member.services)
        self._has_garbage = False
        self._jobs: dict[TopicPartition, Job] = {}
        self._leaving: dict[TopicPartition, Job] = {}
        self._lock = threading.Lock()
        self._is_stopping = False

    def jobs(self) -> list[Job]:
        with self._lock:
            return list(self._jobs.values())

    def take(self, partitions: Collection[TopicPartition]) -> None:
        """Start a job for each partition that has none."""
        self._note_change("assigned", partitions)
        with self._lock:
            if self._is_stopping:
                return
            for partition in set(partitions) - self._jobs.keys():
                if (kind := self._kinds.of(partition.topic)) is None:
                    continue
                job = Job(
                    self._member,
                    self._workers,
                    kind,
                    partition,
                    lambda moment: self.confirmed_at > moment,
                    self._note_garbage,
                    predecessor=self._leaving.pop(partition, None),
                )
                self._jobs[partition] = job
                job.wake()

    def hand_over(self, partitions: Collection[TopicPartition]) -> None:
        """Let them go, and wait a little for their checkpoints."""
        patience = HANDOVER_SHARE * self._services.settings.kafka.session_timeout
        deadline = time.monotonic() + patience
        for job in self._release(partitions, checkpoint=True):
            job.ended.wait(max(0.0, deadline - time.monotonic()))
        self._note_change("handed over", partitions)

    def keep_only(self, partitions: Collection[TopicPartition]) -> None:
        """Drop the others at once: they may have new owners already."""
        if lost := {job.partition for job in self.jobs()}.difference(partitions):
            self._release(lost, checkpoint=False)
            self._note_change("evicted from the group; lost", lost)

    def stop(self, *, checkpoint: bool) -> None:
        """End every job, and start no more. With ``checkpoint``, wait until each has saved."""
        with self._lock:
            self._is_stopping = True
            jobs = [*self._jobs.values(), *self._leaving.values()]
        for job in jobs:
            job.release(checkpoint=checkpoint)
        if checkpoint:
            for job in jobs:
                job.ended.wait()

    def collect_garbage(self) -> None:
        """A task's arrays are large, and hang from a cycle. One pass serves for all that ended."""
        if self._has_garbage:
            self._has_garbage = False
            gc.collect()

    def _note_garbage(self) -> None:
        self._has_garbage = True

    def _release(self, partitions: Collection[TopicPartition], *, checkpoint: bool) -> list[Job]:
        with self._lock:
            released = {p: self._jobs.pop(p) for p in partitions if p in self._jobs}
            self._leaving |= released
        for job in released.values():
            job.release(checkpoint=checkpoint)
        return list(released.values())

    def _note_change(self, what: str, partitions: Collection[TopicPartition]) -> None:
        if not self._is_stopping:
            self._services.telemetry.instruments.rebalances.inc()
            log.info("%s %s", what, ", ".join(map(source_name, sorted(partitions))))
