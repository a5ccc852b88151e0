"""The thread that works on one partition for as long as the group leaves it with us."""

import gc
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

from kafka import TopicPartition
from kafka.errors import KafkaError

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.messages.rejections import SchemaUnavailable
from monitor.sources.kafka.connection import Unreachable, is_refusal
from monitor.sources.kafka.series_names import source_name
from monitor.sources.kafka.task import StdoutFailed, Task
from monitor.sources.kafka.topics import Topics

FIRST_RETRY_SECONDS = 0.5
LONGEST_RETRY_SECONDS = 15.0


class Worker(threading.Thread):
    """Starts a new task after each failure that may pass, and stops the daemon on any other.

    ``is_confirmed_since`` tells whether the group has vouched for this member since a time.
    """

    def __init__(
        self,
        services: Services,
        topics: Topics,
        partition: TopicPartition,
        is_confirmed_since: Callable[[float], bool],
        predecessor: "Worker | None" = None,
    ) -> None:
        super().__init__(name=source_name(partition), daemon=True)
        self.partition = partition
        self.task: Task | None = None
        self.position: int | None = None
        self._services = services
        self._topics = topics
        self._is_confirmed_since = is_confirmed_since
        self._predecessor = predecessor
        self._released = threading.Event()
        self._may_write = True
        self._retry_after = FIRST_RETRY_SECONDS

    def release(self, *, checkpoint: bool) -> None:
        """Ask it to end. Without a checkpoint, the next owner replays from the previous one."""
        self._may_write = self._may_write and checkpoint
        self._released.set()

    def run(self) -> None:
        if self._predecessor:
            # It had this partition a moment ago, and may not have let go yet.
            self._predecessor.join()
            self._predecessor = None
        try:
            while not self._released.is_set():
                self._attempt()
        except StdoutFailed:
            pass
        except Exception as error:
            self._services.stop.fail(error)

    def _attempt(self) -> None:
        began = time.monotonic()
        self._services.watchdog.beat()
        try:
            self._hold()
        except (KafkaError, Unreachable, SchemaUnavailable) as error:
            if is_refusal(error):
                raise InputError(f"Kafka refuses what {self.name} needs: {error}") from None
            if time.monotonic() - began > 4 * LONGEST_RETRY_SECONDS:
                self._retry_after = FIRST_RETRY_SECONDS
            self._recover_from(error)
        finally:
            self.task = None
            gc.collect()  # The partition's arrays are large, and hang from a cycle.

    def _hold(self) -> None:
        with ExitStack() as resources:
            self.task = task = Task(self._services, self._topics, self.partition, resources)
            while not self._released.is_set():
                self._services.watchdog.beat()
                task.step()
                self.position = task.reader.position
            if self._may_write:
                task.checkpoint()

    def _recover_from(self, error: Exception) -> None:
        instruments = self._services.telemetry.instruments
        if self.task:
            instruments.checkpoint_failures.inc()
            self.position = self.task.saved_offset
        else:
            instruments.restore_failures.inc()
        self.task = None
        self._topics.doubt()
        self._services.warnings.warn(
            "interruptions of a partition",
            "%s will resume from its last checkpoint after: %s",
            *(self.name, error),
        )
        # If we were fenced by a rightful successor, starting again would fence it in turn.
        failed_at = time.monotonic()
        self._released.wait(self._retry_after)
        self._retry_after = min(2 * self._retry_after, LONGEST_RETRY_SECONDS)
        while not self._released.wait(FIRST_RETRY_SECONDS):
            self._services.watchdog.beat()
            if self.position is None or self._is_confirmed_since(failed_at):
                return
