"""Steps planted in real feeds: ``python -m benchmarks.alarms.real_steps FOLDER``.

A step's size is in ranges: the distance from the 2nd to the 98th percentile of the rows before it.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.alarms.real_feeds import read_feeds
from tests.support.playing import of_kind, play

BEFORE, AFTER, TOLERANCE = 600, 400, 10


def share_found(feeds, size, steps_per_feed, seed=0):
    """The share of steps that get a break dated within ``TOLERANCE`` rows."""
    generator, found = np.random.default_rng(seed), []
    for _, seconds, values, _ in feeds:
        for date in generator.integers(BEFORE, len(values) - AFTER, steps_per_feed):
            stepped, past = values[: date + AFTER].copy(), values[date - BEFORE : date]
            stepped[date:] += size * (np.ptp(np.quantile(past, [0.02, 0.98])) or past.std() or 1)
            breaks = of_kind(play(stepped, seconds=seconds[: len(stepped)]), "break")
            found.append(any(abs(event.change.index - date) <= TOLERANCE for event in breaks))
    return np.mean(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=20, help="for each feed and size")
    options = parser.parse_args()
    feeds = list(read_feeds(options.folder))
    for size in (0.5, 1, -1, 3):
        print(f"| {size:+} | {share_found(feeds, size, options.steps):.0%} |", flush=True)


if __name__ == "__main__":
    main()
