"""Events or notices as JSON lines on standard output."""

import logging
import os
import select
import sys
import threading
from collections.abc import Callable, Sequence

from monitor.events import Event
from monitor.incidents.notices import Notice

log = logging.getLogger(__name__)


class StdoutSink:
    """Writes UTF-8 whatever the locale. ``on_failure`` is called if the output takes no more."""

    def __init__(self, on_failure: Callable[[], None]) -> None:
        self.failed = False
        self._on_failure = on_failure
        self._lock = threading.Lock()

    def publish(self, events: Sequence[Event] | Sequence[Notice]) -> None:
        """Write at once: someone may be waiting at the other end of a pipe."""
        unwritten = memoryview("".join(f"{event.to_json()}\n" for event in events).encode())
        with self._lock:
            try:
                # Unbuffered, so that a thread stuck on a full pipe holds no lock that exit needs.
                while unwritten and not self.failed:
                    unwritten = unwritten[_write(sys.stdout.fileno(), unwritten) :]
            except OSError as error:
                log.error("cannot write events to standard output: %s", error.strerror)
                self.failed = True
                self._on_failure()


def _write(descriptor: int, data: memoryview) -> int:
    try:
        return os.write(descriptor, data)
    except BlockingIOError:  # Some parents hand over a pipe that does not block.
        select.select([], [descriptor], [])
        return 0
