"""A fixed number of threads, which give any number of jobs their turns."""

import heapq
import itertools
import math
import queue
import threading
import time
from contextlib import suppress
from typing import Protocol

from monitor.daemon.services import Services

# Python runs one at a time. The others are there to wait for brokers.
THREADS = 8
# Long timers are put off to a multiple of this, so that idle jobs wake together.
TICK_SECONDS = 0.25
_BEAT_SECONDS = 5


class Turns(Protocol):
    name: str

    def turn(self) -> float | None:
        """Returns the seconds until it wants the next, or None to have one only if woken."""


class Workers:
    """Safe from any thread. A job has one turn at a time, and jobs have theirs in order."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._ready: queue.SimpleQueue[Turns] = queue.SimpleQueue()
        self._changed = threading.Condition()
        # The jobs that are queued or running, each with whether it was woken since it began.
        self._active: dict[Turns, bool] = {}
        self._timers: list[tuple[float, int, Turns]] = []
        self._current_timer: dict[Turns, int] = {}
        self._numbers = itertools.count()
        for target in (self._keep_time, *[self._work] * THREADS):
            threading.Thread(target=target, name="worker", daemon=True).start()

    def wake(self, job: Turns) -> None:
        """Give it a turn that begins after this call."""
        with self._changed:
            self._current_timer.pop(job, None)
            if job not in self._active:
                self._ready.put(job)
            self._active[job] = True

    def _work(self) -> None:
        while True:
            self._services.watchdog.beat()
            with suppress(queue.Empty):
                self._give_turn(self._ready.get(timeout=_BEAT_SECONDS))

    def _give_turn(self, job: Turns) -> None:
        threading.current_thread().name = job.name  # for the watchdog's report
        with self._changed:
            self._active[job] = False
        delay = job.turn()
        with self._changed:
            if self._active.pop(job) or delay == 0:
                self.wake(job)
            elif delay is not None:
                self._set_timer(job, delay)

    def _set_timer(self, job: Turns, delay: float) -> None:
        due = time.monotonic() + delay
        if delay >= TICK_SECONDS:
            due = math.ceil(due / TICK_SECONDS) * TICK_SECONDS
        self._current_timer[job] = number = next(self._numbers)
        heapq.heappush(self._timers, (due, number, job))
        if self._timers[0][1] == number:
            self._changed.notify()

    def _keep_time(self) -> None:
        with self._changed:
            while True:
                while self._timers and self._timers[0][0] <= time.monotonic():
                    _, number, job = heapq.heappop(self._timers)
                    if self._current_timer.get(job) == number:
                        self.wake(job)
                self._changed.wait(self._timers[0][0] - time.monotonic() if self._timers else None)
