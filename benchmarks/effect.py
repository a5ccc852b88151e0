"""``effect`` on generated launches: how often its interval holds the truth, and finds the launch.

``python -m benchmarks.effect [RUNS] [SEED]``
"""

import sys

import numpy as np
import pandas as pd

import offline
from benchmarks.alarms.noise import arma

AFTER, LIFT = 28, 1.1
WEEK = np.array([1.05, 1.1, 1.1, 1.05, 1.0, 0.8, 0.9])


def _week(n):
    return np.resize(WEEK, n)


def _with_control(generator, n):
    market = 100 * _week(n) + 2 * arma([1.0])(generator, n)
    return 50 + 1.5 * market + 3 * arma([0.7])(generator, n), market + generator.normal(size=n)


# Each gives the series without the launch, and a control or None.
SERIES = {
    "a week, AR(0.7)": lambda g, n: (100 * _week(n) + 3 * arma([0.7])(g, n), None),
    "a week, independent": lambda g, n: (100 * _week(n) + 4 * g.normal(size=n), None),
    "a week, AR(0.7), a trend": lambda g, n: (
        100 * _week(n) + 0.15 * np.arange(n) + 3 * arma([0.7])(g, n),
        None,
    ),
    "a week, a drifting level": lambda g, n: (
        100 * _week(n) + 0.5 * arma([1.0])(g, n) + 3 * g.normal(size=n),
        None,
    ),
    "a wandering control": _with_control,
    "counts, half of them zero": lambda g, n: (g.poisson(0.7 * _week(n)).astype(float), None),
}


def launch(generator, name, before):
    """A daily series that is 10% higher from the launch on, and its control."""
    values, control = SERIES[name](generator, before + AFTER)
    values[before:] *= LIFT
    index = pd.date_range("2025-01-06", periods=len(values))
    return pd.Series(values, index), None if control is None else pd.Series(control, index)


def shares(name, before, runs, seed=0):
    """Of the intervals, those that hold the true percentage and those that leave out zero."""
    generator, found = np.random.default_rng(seed), []
    for _ in range(runs):
        y, control = launch(generator, name, before)
        low, high = offline.effect(y, control, at=y.index[before], placebos=0).percent_interval
        found.append((low <= 100 * (LIFT - 1) <= high, low > 0))
    return np.mean(found, axis=0)


def main(runs="400", seed="1"):
    print("Series | 56 days before: covered, found | 182 days before")
    for name in SERIES:
        cells = (shares(name, before, int(runs), int(seed)) for before in (56, 182))
        print(name, *(", ".join(f"{s:.0%}" for s in cell) for cell in cells), sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
