"""Logging that a flood of bad input cannot turn into a flood of lines."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Window:
    began: float
    count: int = 0


class ThrottledLog:
    """Warns of the first few of each subject in an interval, then says how many it left out."""

    def __init__(
        self, burst: int = 3, interval: float = 60.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst = burst
        self._interval = interval
        self._clock = clock
        self._windows: dict[str, _Window] = {}
        self._lock = threading.Lock()

    def warn(self, subject: str, message: str, *arguments: object) -> None:
        """``subject`` is one of a fixed few, and completes the phrase "12 more ..."."""
        with self._lock:
            window = self._windows.get(subject)
            if window is None:
                window = self._windows[subject] = _Window(self._clock())
            window.count += 1
            if window.count <= self._burst:
                log.warning(message, *arguments)

    def summarise(self, *, final: bool = False) -> None:
        """Close the intervals that are over. Call it about once a second."""
        with self._lock:
            for subject, window in list(self._windows.items()):
                elapsed = self._clock() - window.began
                if final or elapsed >= self._interval:
                    del self._windows[subject]
                    if (left_out := window.count - self._burst) > 0:
                        log.warning("%d more %s in the last %.0f s", left_out, subject, elapsed)
