"""The tasks on one partition, one after another, for as long as the group leaves it with us."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from kafka import TopicPartition
from kafka.errors import KafkaError

from detectors.errors import InputError
from monitor.messages.rejections import SchemaUnavailable
from monitor.sources.kafka.connection import Unreachable, is_refusal
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.task import Context, Kind, Member, StdoutFailed, Task
from monitor.sources.kafka.workers import Workers

FIRST_RETRY_SECONDS = 0.5
LONGEST_RETRY_SECONDS = 15.0
PREDECESSOR_SECONDS = 0.05


class Job:
    """Starts a new task after each failure that may pass, and stops the daemon on any other.

    ``is_confirmed_since`` tells whether the group has vouched for this member since a time.
    """

    def __init__(
        self,
        member: Member,
        workers: Workers,
        kind: Kind,
        partition: TopicPartition,
        is_confirmed_since: Callable[[float], bool],
        on_task_end: Callable[[], None],
        predecessor: "Job | None" = None,
    ) -> None:
        self.name = source_name(partition)
        self.kind = kind
        self.partition = partition
        self.task: Task | None = None
        self.position: int | None = None
        self._input_positions: dict[TopicPartition, int] = {}
        self.ended = threading.Event()
        self._member = member
        self._services = member.services
        self._workers = workers
        self._is_confirmed_since = is_confirmed_since
        self._on_task_end = on_task_end
        self._predecessor = predecessor
        self._resources = ExitStack()
        self._is_released = False
        self._may_write = True
        self._retry_after = FIRST_RETRY_SECONDS
        self._started_at = self._failed_at = self._retry_at = 0.0

    def positions(self, *, with_lag_only: bool = False) -> dict[TopicPartition, int]:
        """In its partition, once that is restored, and in any input that it reads beside."""
        if self.position is None or (with_lag_only and not self.kind.shows_lag):
            return self._input_positions
        return self._input_positions | {self.partition: self.position}

    def _note_input(self, positions: dict[TopicPartition, int]) -> None:
        self._input_positions = positions

    def wake(self) -> None:
        self._workers.wake(self)

    def release(self, *, checkpoint: bool) -> None:
        """Ask it to end. Without a checkpoint, the next owner replays from the previous one."""
        self._may_write = self._may_write and checkpoint
        self._is_released = True
        self.wake()

    def turn(self) -> float | None:
        if self.ended.is_set():
            return None
        if self._predecessor and not self._predecessor.ended.is_set():
            return PREDECESSOR_SECONDS  # It had this partition a moment ago.
        self._predecessor = None
        try:
            if (delay := self._attempt()) is not None:
                return delay
        except StdoutFailed:
            pass
        except Exception as error:
            self._services.stop.fail(error)
        self._end_task()
        self.ended.set()
        return None

    def _attempt(self) -> float | None:
        try:
            return self._advance()
        except (KafkaError, Unreachable, SchemaUnavailable) as error:
            if is_refusal(error):
                raise InputError(f"Kafka refuses what {self.name} needs: {error}") from None
            self._note_failure(error)
            self._end_task()
            return 0

    def _advance(self) -> float | None:
        if self._is_released:
            if self.task and self._may_write:
                self.task.checkpoint()
                self.position = self.task.position
            return None
        if self.task is None:
            if not self._may_start():
                return FIRST_RETRY_SECONDS
            self._started_at = time.monotonic()
            self.task = self.kind.start(
                Context(
                    **vars(self._member),
                    partition=self.partition,
                    resources=self._resources,
                    wake=self.wake,
                    report_input=self._note_input,
                )
            )
        delay = self.task.step()
        self.position = self.task.position
        return delay

    def _may_start(self) -> bool:
        """If we were fenced by a rightful successor, starting again would fence it in turn."""
        if time.monotonic() < self._retry_at:
            return False
        return self.position is None or self._is_confirmed_since(self._failed_at)

    def _end_task(self) -> None:
        had_task, self.task = self.task is not None, None
        self._resources.close()
        if had_task:
            self._on_task_end()

    def _note_failure(self, error: Exception) -> None:
        instruments = self._services.telemetry.instruments
        if self.task:
            instruments.checkpoint_failures.inc()
            self.position = self.task.saved_offset
        else:
            instruments.restore_failures.inc()
        self._member.topics.doubt()
        self._services.warnings.warn(
            "interruptions of a partition",
            "%s will resume from its last checkpoint after: %s",
            *(self.name, error),
        )
        self._failed_at = time.monotonic()
        if self._failed_at - self._started_at > 4 * LONGEST_RETRY_SECONDS:
            self._retry_after = FIRST_RETRY_SECONDS
        self._retry_at = self._failed_at + self._retry_after
        self._retry_after = min(2 * self._retry_after, LONGEST_RETRY_SECONDS)
