"""What every kind of task is, and what it is given. The package's docstring says how to add one."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from kafka import TopicPartition

from monitor.daemon.services import Services
from monitor.dispatch.reports import Channel
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.reader import PartitionReader
from monitor.sources.kafka.topics import Topics

# How soon a task with nothing to wait for should ask to be stepped again.
IDLE_SECONDS = 1.0


class StdoutFailed(Exception):
    """Events did not reach standard output, so they must not be recorded as published."""


class Task(Protocol):
    """The work on one assigned partition. Its constructor restores it.

    Its methods are called one at a time, but on any of a few shared threads, so they should wait
    for nothing but Kafka. A ``KafkaError`` ends it, and nothing is repaired in place: the next task
    starts from stored state. Any other error stops the daemon.
    """

    @property
    def position(self) -> int:
        """How far it has got. The group commits this each second, from another thread."""

    @property
    def saved_offset(self) -> int:
        """Where the next task would start to read."""

    def step(self) -> float:
        """Do a bounded amount of work, and return the seconds until the next step is due.

        One comes at once, whatever this returns, if new records reach one of its readers.
        """

    def checkpoint(self) -> None:
        """Save what it can: the partition is being handed over, or the daemon is stopping."""


@dataclass(frozen=True, kw_only=True)
class Member:
    """What all the tasks of one daemon share."""

    services: Services
    topics: Topics
    cluster: Cluster
    fetch_loop: FetchLoop
    channel: Channel


@dataclass(frozen=True, kw_only=True)
class Context(Member):
    """``resources`` are closed when the task ends. Any thread may ``wake`` it for a step."""

    partition: TopicPartition
    resources: ExitStack
    wake: Callable[[], None]
    # For a task that reads input which is not its partition: the group commits these positions too.
    report_input: Callable[[dict[TopicPartition, int]], None]

    def open_reader(self, offset: int, *, is_lossless: bool = True) -> PartitionReader:
        """Read the task's own partition until the task ends."""
        fetching = self.fetch_loop.fetching(self.partition, offset, self.wake)
        inbox = self.resources.enter_context(fetching)
        return PartitionReader(self.services, self.cluster, inbox, is_lossless=is_lossless)

    def first_offset(self, start: str = "earliest") -> int:
        """The group's committed offset, or else the ``earliest`` or ``latest`` of the partition."""
        committed = self.cluster.group_offset(self.services.settings.kafka.group, self.partition)
        if committed is not None:
            return committed
        find = self.cluster.first_offset if start == "earliest" else self.cluster.end_offset
        return find(self.partition)


@dataclass(frozen=True)
class Kind:
    """``start`` makes a task. ``shows_lag`` exports its partitions' lag, as that of the input."""

    start: Callable[[Context], Task]
    shows_lag: bool = False
