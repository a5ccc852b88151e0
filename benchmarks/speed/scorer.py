"""The pager's features and trees alone, against river's ADWIN on the same rows."""

import time

import numpy as np

from benchmarks.speed import feeds
from benchmarks.speed.comparison import Comparison
from benchmarks.speed.engine import adwin_seconds
from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from monitor.engine.score.layout import SCORER, terms_of
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import shipped_trees

SERIES, WEEKS, RUNS = 200, 4, 3


def scorer_seconds(batches):
    scorers, started = np.zeros(SERIES, SCORER), time.process_time()
    for readings in batches:
        score_readings(scorers, readings, terms_of(Detection().warmup), shipped_trees())
    return time.process_time() - started


def measure():
    found = [Comparison("The scorer's memory", "", SCORER.itemsize / 1e3, "kB", at_most=6)]
    for draw in (feeds.noise, feeds.traffic):
        table, batches = draw(SERIES, WEEKS * feeds.WEEK), []
        engine = Engine(Detection(), on_readings=batches.append)
        for batch in feeds.batches(table):
            engine.feed(batch)
        runs = [(scorer_seconds(batches), adwin_seconds(table).sum()) for _ in range(RUNS)]
        ours, theirs = np.min(runs, axis=0)
        note = (
            f"{1e6 * ours / table.size:.2f} and {1e6 * theirs / table.size:.2f} us an observation"
        )
        work = f"The scorer's time on {draw.__name__}"
        found.append(Comparison(work, "river's ADWIN", ours / theirs, at_most=1.5, note=note))
    return found


if __name__ == "__main__":
    print(*measure(), sep="\n")
