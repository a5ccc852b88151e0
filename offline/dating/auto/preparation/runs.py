"""Runs of rows, and those in which a lively series stands still."""

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers

# Fewer rows than this say nothing of the size of the noise.
NOISE_ROWS = 12
# A run or an excursion is of another order if it lasts this many times as long as the usual ones.
ANOTHER_ORDER = 5
# So many breaks, or half as many resets or runs, make a pattern.
MANY = 12


def runs_of(flags: Flags) -> Integers:
    """The start and the stop of each run of true flags.

    >>> runs_of(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def within(runs: Integers, n: int) -> Flags:
    """The reverse of ``runs_of``."""
    if not len(runs):
        return np.zeros(n, dtype=np.bool_)
    steps = np.bincount(runs[:, 0], minlength=n + 1) - np.bincount(runs[:, 1], minlength=n + 1)
    return np.cumsum(steps)[:n] > 0


def stuck_runs(values: Floats) -> Integers:
    """Runs of one value that last far longer than the series' other such runs do."""
    runs = runs_of(np.diff(values) == 0) + np.array([0, 1])
    lengths = runs[:, 1] - runs[:, 0]
    # A few outages are no pattern.
    usual = np.sort(np.append(lengths, np.ones(MANY // 2)))[-MANY // 2]
    return np.asarray(runs[(lengths >= NOISE_ROWS) & (lengths > ANOTHER_ORDER * usual)])


def lively_edges(values: Floats, runs: Integers) -> list[int]:
    """The ends of runs beyond which the series moves in most rows."""
    beyond = [(start, values[:start][-NOISE_ROWS:]) for start in runs[:, 0].tolist()]
    beyond += [(stop, values[stop:][:NOISE_ROWS]) for stop in runs[:, 1].tolist()]
    return sorted(at for at, rows in beyond if 2 * np.count_nonzero(np.diff(rows)) >= NOISE_ROWS)
