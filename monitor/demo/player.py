"""Plays the demo's feeds through the engine and tells what happens."""

import math
import threading
import time
from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.text import Text

from monitor.demo.playlist import DETECTION, Reading, ticks
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.metrics.telemetry import Telemetry

# The opening is brisk. After it, a change stays in view long enough to be looked at.
OPENING_TICKS = 400
OPENING_TICK_SECONDS = 0.05
TICK_SECONDS = 0.25

_STYLES = {
    "planted": "dim",
    "alarm": "yellow",
    "break": "bold red",
    "transient": "cyan",
    "dismissed": "dim",
}


def as_batch(readings: Sequence[Reading]) -> Batch:
    """The readings as the engine takes them."""
    return Batch(
        series=[reading.series for reading in readings],
        times=np.array([reading.seconds * 10**6 for reading in readings]),
        values=np.array([reading.value for reading in readings]),
        spellings=[reading.label for reading in readings],
    )


def play(
    telemetry: Telemetry, console: Console, *, seconds: float | None, stop: threading.Event
) -> None:
    """Play until ``stop`` is set, or for ``seconds``, not counting any compilation."""
    engine = Engine(DETECTION, on_reestimation=telemetry.observe_reestimation)
    telemetry.attach("demo", engine)
    seconds_left = math.inf if seconds is None else seconds
    for tick, readings in enumerate(ticks()):
        started = time.monotonic()
        for reading in readings:
            if reading.planted:
                _tell(console, "planted", reading.series, f"{reading.planted} at {reading.label}")
        events = engine.feed(as_batch(readings))
        telemetry.publish(events)
        telemetry.set_ready()
        for event in events:
            _tell(console, event.kind, event.series, event.summary)
        pause = OPENING_TICK_SECONDS if tick < OPENING_TICKS else TICK_SECONDS
        seconds_left -= pause
        if seconds_left < 0 or stop.wait(max(started + pause - time.monotonic(), 0)):
            return


def _tell(console: Console, kind: str, series: str, sentence: str) -> None:
    line = Text.assemble((f"{kind:<10}", _STYLES[kind]), f"{series:<31}", sentence)
    line.stylize("dim" if kind == "planted" else "")
    console.print(line, soft_wrap=True)
