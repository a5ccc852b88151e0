"""Fleets to be timed on. Each is a table with a row for every five minutes, from a Monday."""

import numpy as np

from benchmarks.situations import DAY, MONDAY
from monitor.engine.batch import Batch

BATCH = 10_000
STEP = 300
WEEK = 7 * DAY // STEP


def noise(series, rows=3 * WEEK):
    return np.random.default_rng(0).normal(size=(rows, series))


def traffic(series, rows=3 * WEEK):
    """A daily cycle, weekends that are 30% lower, and 4% noise."""
    generator, days = np.random.default_rng(1), np.arange(rows)[:, None] * STEP / DAY
    wave = np.cos(2 * np.pi * (days - generator.uniform(0.5, 0.7, series)))
    mean = (
        generator.uniform(100, 1_000, series) * (1 + 0.6 * wave) * np.where(days % 7 >= 5, 0.7, 1)
    )
    return mean * generator.normal(1, 0.04, mean.shape)


def mix(series, rows=3 * WEEK):
    return np.hstack([noise(series // 2, rows), traffic(series // 2, rows)])


def batches(table):
    """Each series in turn, row after row."""
    series, values = table.shape[1], table.ravel()
    names = [f"service-{number}.requests" for number in range(series)]
    for start in range(0, len(values), BATCH):
        at = np.arange(start, min(start + BATCH, len(values)))
        chosen = [names[number] for number in (at % series).tolist()]
        times = (MONDAY + at // series * STEP) * 1_000_000
        yield Batch(chosen, times, values[at], [None] * len(at))
