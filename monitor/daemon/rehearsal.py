"""Runs a made-up series through an engine at the start, so that ready means compiled."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from monitor.config.settings import Settings
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.metrics.telemetry import Telemetry
from monitor.times.instants import SECOND
from offline.seasonal.repetition import cycle_evidence

# Beyond the warm-up: enough for an alarm, and then for its verdict.
ROWS_BEFORE_STEP, ROWS_AFTER_STEP = 200, 300


class _Cancelled(BaseException):
    """Not an ``Exception``, which Numba would take for a fault in the code."""


class _Canceller(event.Listener):  # type: ignore[misc]
    """Ends a thread's compilation at its next pass, so that a stop need not wait for all of it."""

    def __init__(self) -> None:
        self.thread: threading.Thread | None = None

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is self.thread:
            raise _Cancelled

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def rehearsing(settings: Settings, telemetry: Telemetry, start: threading.Event) -> Iterator[None]:
    """From ``start`` on, on a thread of its own. The input waits only for what it needs."""

    def run() -> None:
        try:
            start.wait()
            with suppress(_Cancelled):
                if canceller.thread is None:
                    _rehearse(settings)
        finally:
            telemetry.is_compiling = False

    telemetry.is_compiling = True
    thread, canceller = threading.Thread(target=run, name="rehearsal", daemon=True), _Canceller()
    with event.install_listener("numba:run_pass", canceller):
        thread.start()
        try:
            yield
        finally:
            canceller.thread = thread
            start.set()
            thread.join()


def _rehearse(settings: Settings) -> None:
    step = settings.warmup + ROWS_BEFORE_STEP
    rows = np.arange(step + ROWS_AFTER_STEP)
    random = np.random.default_rng(0)
    batch = Batch(
        ["rehearsal"] * len(rows),
        rows * 60 * SECOND,
        random.normal(100, 1, len(rows)) + 20 * (rows >= step),
        [None] * len(rows),
        {name: random.normal(size=len(rows)) for name in settings.regressors_in_use()},
    )
    engine = Engine(settings, incidents=settings.incidents, source="rehearsal")
    engine.feed(batch)
    engine.finish()
    # A verdict may look for a cycle, which this series gives no cause to.
    cycle_evidence(np.sin(np.arange(48.0)), 12, 1)
