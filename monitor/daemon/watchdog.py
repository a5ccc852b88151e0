"""Notices a loop that has stopped turning, which a live process would otherwise hide."""

import logging
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.metrics.telemetry import Telemetry

log = logging.getLogger(__name__)

CHECK_SECONDS = 5
# Far beyond the longest honest turn: a first compilation, or the restore of a full partition.
STUCK_SECONDS = 300


class Watchdog:
    """Watches each thread from its first ``beat`` until it ends.

    It counts checks and reads no clock, so a process that was suspended is not taken to be stuck.
    """

    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry
        self._quiet_seconds: dict[threading.Thread, float] = {}
        self._stuck: set[threading.Thread] = set()
        self._lock = threading.Lock()

    def beat(self) -> None:
        """Call at every turn of a loop."""
        with self._lock:
            self._quiet_seconds[threading.current_thread()] = 0

    def check(self) -> None:
        """Call every ``CHECK_SECONDS``."""
        with self._lock:
            self._quiet_seconds = {
                thread: seconds + CHECK_SECONDS
                for thread, seconds in self._quiet_seconds.items()
                if thread.is_alive()
            }
            stuck = {thread for thread, s in self._quiet_seconds.items() if s >= STUCK_SECONDS}
        # Before the log, which may be the very thing that is blocked.
        self._telemetry.is_stuck = bool(stuck)
        for thread in stuck - self._stuck:
            log.error("%s has been stuck for %d s, in %s", thread.name, STUCK_SECONDS, _at(thread))
        for thread in self._stuck - stuck:
            log.info("%s is no longer stuck", thread.name)
        self._stuck = stuck

    @contextmanager
    def running(self) -> Iterator[None]:
        """Check from a thread of its own until the block ends."""
        ended = threading.Event()

        def keep_checking() -> None:
            while not ended.wait(CHECK_SECONDS):
                self.check()

        threading.Thread(target=keep_checking, name="watchdog", daemon=True).start()
        try:
            yield
        finally:
            ended.set()


def _at(thread: threading.Thread) -> str:
    """The innermost calls of a thread, the latest first."""
    innermost = sys._current_frames().get(thread.ident or 0)
    frames = [frame for frame, _ in traceback.walk_stack(innermost)] if innermost else []
    return " < ".join(frame.f_code.co_qualname for frame in frames[:8])
