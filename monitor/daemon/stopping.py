"""How the daemon is asked to stop, and what bounds the time that it takes."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

log = logging.getLogger(__name__)

# ``timeout`` signals its child and then its whole process group, so one signal can arrive twice.
ECHO_SECONDS = 1.0


class Stop:
    """A plain flag, since a signal handler must take no lock, and the error that raised it."""

    def __init__(self) -> None:
        self.requested = False
        self.error: BaseException | None = None

    def request(self) -> None:
        self.requested = True

    def fail(self, error: BaseException) -> None:
        """Stop because a thread cannot go on. The main thread raises the first such error."""
        self.error = self.error or error
        self.requested = True


@contextmanager
def stopping_on_signals(timeout: float) -> Iterator[Stop]:
    """SIGTERM or SIGINT asks for a clean stop. A second one, or the timeout, ends the process."""
    stop = Stop()
    finished = threading.Event()
    signalled: list[float] = []

    def handle(number: int, _: object) -> None:
        signalled.append(time.monotonic())
        if signalled[-1] - signalled[0] > ECHO_SECONDS:
            os._exit(128 + number)
        stop.request()

    def enforce_timeout() -> None:
        while not stop.requested:
            if finished.wait(0.2):
                return
        began = time.monotonic()
        if not finished.wait(timeout):
            log.error(
                "could not stop cleanly in %.0f s; the next start resumes from the last checkpoint",
                time.monotonic() - began,
            )
            os._exit(1)

    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, handle))
        stack.callback(finished.set)
        threading.Thread(target=enforce_timeout, name="stop-timeout", daemon=True).start()
        yield stop
