"""Runs the slow steps of an alarm on a pool of threads, or at once where there is none.

An analysis is a generator that runs on the feeding thread. It yields each slow step, which may
touch nothing but its own copies, and is sent the result. It must keep no view of a cohort's
arrays across a yield, because they may have grown meanwhile.
"""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from typing import Any

Analysis = Generator[Callable[[], Any], Any, None]

# Each step in flight holds a copy of its series' history; the rest wait their turn without one.
_MOST_IN_FLIGHT = 64


def run_now(analysis: Analysis) -> None:
    """Take every step on this thread."""
    with suppress(StopIteration):
        step = next(analysis)
        while True:
            step = analysis.send(step())


class Analyses:
    """Those that are under way, at most one a series. ``on_end`` is given the series' slot."""

    def __init__(self, pool: Executor, on_end: Callable[[int], None]) -> None:
        self._pool, self._on_end = pool, on_end
        self._queued: deque[tuple[int, Analysis]] = deque()
        self._in_flight: dict[int, tuple[Analysis, Future[Any]]] = {}

    def __len__(self) -> int:
        return len(self._queued) + len(self._in_flight)

    def add(self, slot: int, analysis: Analysis) -> None:
        """It starts at a later ``start_queued``."""
        self._queued.append((slot, analysis))

    def start_queued(self) -> None:
        """As many as there is room for."""
        while self._queued and len(self._in_flight) < _MOST_IN_FLIGHT:
            self._advance(*self._queued.popleft(), None)

    def resume_finished(self) -> None:
        """Give each finished step's result to its analysis."""
        for slot in [slot for slot, (_, step) in self._in_flight.items() if step.done()]:
            analysis, step = self._in_flight.pop(slot)
            self._advance(slot, analysis, step.result())
        self.start_queued()

    def wait(self) -> None:
        """Block until the steps in flight have finished."""
        wait([step for _, step in self._in_flight.values()])

    def _advance(self, slot: int, analysis: Analysis, result: Any) -> None:
        try:
            step = analysis.send(result)
        except StopIteration:
            self._on_end(slot)
        else:
            self._in_flight[slot] = analysis, self._pool.submit(step)
