"""``date(common=True)`` on generated panels: its level, its power and its intervals.

``python -m benchmarks.common_breaks [RUNS] [SEED]``
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import offline

ROWS, AT = 200, 120


def autoregressive(generator, root, columns):
    """Of variance 1."""
    shocks = generator.normal(size=(ROWS + 100, columns)) * np.sqrt(1 - root**2)
    return lfilter([1], [1, -root], shocks, axis=0)[100:]


def with_factor(share, factor_root, own_root=0.0):
    def draw(generator, count):
        factor = autoregressive(generator, factor_root, 1) * generator.uniform(0.5, 1.5, count)
        own = autoregressive(generator, own_root, count)
        return np.sqrt(share) * factor + np.sqrt(1 - share) * own

    return draw


NOISES = {
    "independent": with_factor(0, 0),
    "AR(0.7)": with_factor(0, 0, 0.7),
    "t(3)": lambda g, count: g.standard_t(3, (ROWS, count)) / np.sqrt(3),
    "AR(0.8) under noise": lambda g, count: (
        0.5 * autoregressive(g, 0.8, count) + 0.87 * autoregressive(g, 0, count)
    ),
    "a factor": with_factor(0.5, 0),
    "an AR(0.8) factor": with_factor(0.3, 0.8),
    "a factor, all AR(0.5)": with_factor(0.5, 0.5, 0.5),
}


def panel(generator, noise, count, shifts=0.0):
    """Each series has a level and a scale of its own."""
    values = NOISES[noise](generator, count) + np.outer(np.arange(ROWS) >= AT, shifts)
    return pd.DataFrame(values * generator.lognormal(size=count) + generator.normal(0, 9, count))


def false_share(noise, count, runs, seed=0):
    generator = np.random.default_rng(seed)
    panels = (panel(generator, noise, count) for _ in range(runs))
    return np.mean([bool(offline.date(each, common=True, draws=99).breaks) for each in panels])


def found_shares(noise, shifts, runs, seed=0):
    """The shares with a break within 2 rows of the true one, and with an interval that holds it."""
    generator, near, covered = np.random.default_rng(seed), [], []
    for _ in range(runs):
        breaks = offline.date(panel(generator, noise, 60, shifts), common=True, draws=99).breaks
        nearest = sorted(breaks, key=lambda each: abs(each.index - AT))[:1]
        near.append(any(abs(each.index - AT) <= 2 for each in nearest))
        covered += [each.interval.from_index <= AT <= each.interval.to_index for each in nearest]
    return np.mean(near), np.mean(covered or [np.nan])


def main(runs="200", seed="1"):
    print("Noise | False: 5 series | 60 series | All +0.4 sd: found, covered | Half each way")
    for noise in NOISES:
        false = [f"{false_share(noise, count, int(runs), int(seed)):.1%}" for count in (5, 60)]
        found = [
            ", ".join(f"{s:.0%}" for s in found_shares(noise, shifts, int(runs) // 4, int(seed)))
            for shifts in (np.full(60, 0.4), np.tile([0.4, -0.4], 30))
        ]
        print(noise, *false, *found, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
