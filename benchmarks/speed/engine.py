"""The engine against river's ADWIN, at scale, and with its re-estimation."""

import os
import subprocess
import sys
import time

import numpy as np
from river.drift import ADWIN

from benchmarks.alarms.changes import CHANGES
from benchmarks.speed.comparison import Comparison
from monitor.config.detection import Detection
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from tests.support.playing import play

BATCH = 10_000
STEP = 10_000_000  # ten seconds


def batches(series, first, rounds, seed=0):
    """Each series in turn, round after round, cut into batches."""
    generator = np.random.default_rng([seed, first])
    names = [f"service-{number}.latency" for number in range(series)]
    for start in range(first * series, (first + rounds) * series, BATCH):
        rows = np.arange(start, start + BATCH)
        chosen = [names[number] for number in (rows % series).tolist()]
        yield Batch(chosen, rows // series * STEP, generator.normal(size=BATCH), [None] * BATCH)


def engine_seconds(engine, feed):
    seconds = 0.0
    for batch in feed:
        started = time.process_time()
        engine.feed(batch)
        seconds += time.process_time() - started
    return seconds


def compile_kernels():
    """Take every path once, so that no compilation is timed."""
    for draw, _ in CHANGES.values():
        play(draw(np.random.default_rng(0)))


def adwin_seconds(detectors, feed):
    seconds, drifts = 0.0, []
    for batch in feed:
        values, started = batch.values.tolist(), time.process_time()
        for name, value in zip(batch.series, values, strict=True):
            detector = detectors[name]
            detector.update(value)
            if detector.drift_detected:
                drifts.append(name)
        seconds += time.process_time() - started
    return seconds


def race(feed, turn, untimed):
    """After ``untimed`` batches, each takes ``turn`` at a time. Verdicts and look-ups count."""
    looks, ours, theirs = [], 0.0, 0.0
    engine = Engine(Detection(), on_reestimation=looks.append)
    detectors = {name: ADWIN() for name in feed[0].series}
    engine_seconds(engine, feed[:untimed])
    adwin_seconds(detectors, feed[:untimed])
    looks.clear()
    for first in range(untimed, len(feed), turn):
        ours += engine_seconds(engine, feed[first : first + turn])
        theirs += adwin_seconds(detectors, feed[first : first + turn])
    return ours, theirs, looks


def against_adwin(series=1_000, rounds=10_000):
    compile_kernels()
    feed, lines = list(batches(series, 0, rounds)), []
    for how, turn, untimed in (
        ("once each has 1,000 observations", len(feed), 1_000 * series // BATCH),
        ("from the start", len(feed), 0),
        # Turns of one batch leave each with a cold cache, as other work in a process would.
        ("from the start, batch by batch in turn", 1, 0),
    ):
        micros = 1e6 / (BATCH * (len(feed) - untimed))
        runs = sorted((race(feed, turn, untimed) for _ in range(3)), key=lambda r: r[1] / r[0])
        ours, theirs, looks = runs[1]
        work = f"The engine with its default detectors, 1,000 series, {how}"
        note = f"{ours * micros:.3f} and {theirs * micros:.3f} us an observation, median of 3"
        lines.append(Comparison(work, "river's ADWIN alone", theirs / ours, at_least=1, note=note))
    cost, note = ours / (ours - sum(looks)), f"{len(looks)} looks of {1e3 * np.mean(looks):.2f} ms"
    work = "The engine with re-estimation"
    return [*lines, Comparison(work, "its ordinary work", cost, at_most=2, note=note)]


def resident_bytes():
    """Not the peak, which a process inherits from the one that started it."""
    command = ["ps", "-o", "rss=", "-p", str(os.getpid())]
    return 1_024 * int(subprocess.check_output(command))


def cost_and_memory(series, rounds=900):
    """Run in a process of its own, until every history is full. Prints us and bytes."""
    compile_kernels()
    before, engine = resident_bytes(), Engine(Detection())
    seconds = engine_seconds(engine, batches(series, 0, rounds))
    print(1e6 * seconds / (series * rounds), (resident_bytes() - before) / series)


def at_scale():
    def run(series):
        command = [sys.executable, "-m", __spec__.name, str(series)]
        return map(float, subprocess.check_output(command).split())

    (few, _), (many, memory) = run(1_000), run(100_000)
    note = f"{many:.3f} and {few:.3f} us an observation, over the first 900 of each series"
    return [
        Comparison("Cost with 100,000 series", "1,000 series", many / few, at_most=3, note=note),
        Comparison("Memory of a series without a cycle", "", memory / 1e3, "kB", at_most=24),
    ]


def measure():
    return against_adwin() + at_scale()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        cost_and_memory(int(sys.argv[1]))
    else:
        print(*measure(), sep="\n")
