"""The engine, with its signals for incidents: against river's ADWIN, and at scale."""

import os
import subprocess
import sys
import time

import numpy as np
from river.drift import ADWIN

from benchmarks.alarms.changes import CHANGES
from benchmarks.speed import feeds
from benchmarks.speed.comparison import Comparison
from monitor.config.detection import Detection
from monitor.config.incidents import IncidentSettings
from monitor.daemon.processor import PAUSE_SECONDS
from monitor.engine.engine import Engine
from tests.support.playing import play

SERIES, NEW_WEEKS, ALL_WEEKS = 500, 3, 6


def engine_seconds(table):
    """Fed as the daemon feeds it: each batch's seconds, its longest call's, and the engine."""
    engine = Engine(Detection(), pause=PAUSE_SECONDS, incidents=IncidentSettings())
    seconds, pauses = [], []
    for batch in feeds.batches(table):
        marks = [time.process_time()]
        engine.feed(batch)
        while engine.pending:
            marks.append(time.process_time())
            engine.collect()
        engine.take_signals()
        marks.append(time.process_time())
        seconds.append(marks[-1] - marks[0])
        pauses.append(np.diff(marks).max())
    return np.array(seconds), np.array(pauses), engine


def adwin_seconds(table):
    detectors, seconds, drifts = None, [], []
    for batch in feeds.batches(table):
        detectors = detectors or {name: ADWIN() for name in batch.series}
        values, started = batch.values.tolist(), time.process_time()
        for name, value in zip(batch.series, values, strict=True):
            detector = detectors[name]
            detector.update(value)
            if detector.drift_detected:
                drifts.append(name)
        seconds.append(time.process_time() - started)
    return np.array(seconds)


def compile_kernels():
    """Take every path once, so that no compilation is timed."""
    for draw, _ in CHANGES.values():
        play(draw(np.random.default_rng(0)))
    engine_seconds(feeds.traffic(2))


def against_adwin(draw, at_least=None):
    table = draw(SERIES, ALL_WEEKS * feeds.WEEK)
    ours, theirs = engine_seconds(table)[0], adwin_seconds(table)
    new = len(ours) * NEW_WEEKS // ALL_WEEKS
    for age, part in (("first", slice(new)), ("next", slice(new, None))):
        micros = [1e6 * each[part].mean() / feeds.BATCH for each in (ours, theirs)]
        work = f"The engine on {draw.__name__}, in the {age} three weeks"
        note = f"{micros[0]:.2f} and {micros[1]:.2f} us an observation"
        yield Comparison(work, "river's ADWIN", micros[1] / micros[0], at_least=at_least, note=note)


def resident_bytes():
    """Not the peak, which a process inherits from the one that started it."""
    command = ["ps", "-o", "rss=", "-p", str(os.getpid())]
    return 1_024 * int(subprocess.check_output(command))


def print_costs(name, series, rows):
    """In a process of its own: the seconds, the bytes, the longest pause and the slowest batch."""
    compile_kernels()
    table = getattr(feeds, name)(series, rows)
    before = resident_bytes()
    seconds, pauses, engine = engine_seconds(table)
    assert len(engine) == series
    print(seconds.sum(), resident_bytes() - before, pauses.max(), seconds.max())


def costs(*arguments):
    command = [sys.executable, "-m", __spec__.name, *map(str, arguments)]
    return np.array(subprocess.check_output(command).split(), float)


def at_scale():
    few, many, long = (
        costs("noise", *size) for size in [(2_000, 900), (20_000, 900), (2_000, 9_000)]
    )
    for what, larger in (("series", many), ("rows", long)):
        for column, cost in enumerate(("Time", "Memory")):
            yield Comparison(
                cost, f"a tenth of the {what}", larger[column] / few[column], at_most=12
            )
    yield Comparison("Memory of a plain series", "", many[1] / 20_000e3, "kB", at_most=28)
    weekly = costs("traffic", 1_000, 8 * feeds.WEEK // 7)[1] / 1_000e3
    yield Comparison("Memory of a series with a week", "", weekly, "kB", at_most=50)
    pause, batch = costs("traffic", 10_000, 800)[2:]
    work, note = (
        "The longest pause as 10,000 series find their day",
        f"a whole batch: {batch:.2f} s",
    )
    yield Comparison(work, "", pause, "s", at_most=0.5, note=note)


def measure():
    compile_kernels()
    return [
        *against_adwin(feeds.mix),
        *against_adwin(feeds.traffic, at_least=0.5),
        *against_adwin(feeds.noise, at_least=1),
        *at_scale(),
    ]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print_costs(sys.argv[1], *map(int, sys.argv[2:]))
    else:
        print(*measure(), sep="\n")
