"""Plays the demo's feeds through the engine and tells what happens."""

import math
import threading
import time
from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.text import Text

from monitor.demo.playlist import DETECTION, LABELS, NILE, Reading, ticks
from monitor.demo.simulated import SPREADING_FAULT
from monitor.dispatch.local import LocalDispatch
from monitor.dispatch.reports import Report
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.incidents.notices import Notice
from monitor.metrics.telemetry import Telemetry

# The opening is brisk. After it, a change stays in view long enough to be looked at.
OPENING_TICKS = 400
OPENING_TICK_SECONDS = 0.05
TICK_SECONDS = 0.25
FAULT_TICK_SECONDS = 0.6

_STYLES = {
    "planted": "dim",
    "incident": "bold magenta",
    "update": "magenta",
    "resolved": "green",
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
        series_labels=LABELS,
    )


def play(
    telemetry: Telemetry, console: Console, *, seconds: float | None, stop: threading.Event
) -> None:
    """Play until ``stop`` is set, or for ``seconds``, not counting any compilation."""

    def tell_of(notices: Sequence[Notice]) -> None:
        for notice in notices:
            telemetry.instruments.notices.labels(notice.state).inc()
            kind = "incident" if notice.state == "open" else notice.state
            _tell(console, kind, f"{notice.count} series", notice.summary)

    timing = telemetry.observe_reestimation
    engine = Engine(DETECTION, on_reestimation=timing, incidents=DETECTION.incidents)
    # The Nile's years are on no clock that the others share, so it is in no incident.
    nile = Engine(DETECTION, on_reestimation=timing)
    telemetry.attach("demo", engine)
    telemetry.attach("nile", nile)
    dispatch = LocalDispatch(DETECTION, telemetry, [], tell_of)
    seconds_left = math.inf if seconds is None else seconds
    for tick, readings in enumerate(ticks()):
        started = time.monotonic()
        for reading in readings:
            if reading.planted:
                _tell(console, "planted", reading.series, f"{reading.planted} at {reading.label}")
        events = engine.feed(as_batch([each for each in readings if each.series != NILE]))
        if years := [each for each in readings if each.series == NILE]:
            events += nile.feed(as_batch(years))
        telemetry.publish(events)
        telemetry.set_ready()
        for event in events:
            _tell(console, event.kind, event.series, event.summary)
        dispatch.send(Report("demo", "", tick, tick + 1, "live", signals=engine.take_signals()))
        dispatch.step()
        pause = OPENING_TICK_SECONDS if tick < OPENING_TICKS else TICK_SECONDS
        pause = FAULT_TICK_SECONDS if tick - 1 in SPREADING_FAULT else pause
        seconds_left -= pause
        if seconds_left < 0 or stop.wait(max(started + pause - time.monotonic(), 0)):
            return


def _tell(console: Console, kind: str, series: str, sentence: str) -> None:
    line = Text.assemble((f"{kind:<10}", _STYLES[kind]), f"{series:<32}", sentence)
    line.stylize("dim" if kind == "planted" else "")
    console.print(line, soft_wrap=True)
