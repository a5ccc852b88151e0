"""``date`` with no flags on generated series: false breaks in stable ones, true ones in the rest.

``python -m benchmarks.auto.generated [RUNS] [SEED]``; the longest series get half of the runs.
"""

import sys
import zlib

import numpy as np

import offline
from benchmarks.alarms.noise import arma, garch, spiky


def gaussian(generator, n):
    return generator.normal(size=n)


def heavy(generator, n):
    return generator.standard_t(3, n)


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


def bursts(generator, n):
    """A multiple of the usual rate: one row in 250 starts a burst, which dies away."""
    onsets = (generator.random(n) < 0.004) * 8 * generator.pareto(1.5, n)
    return 1 + np.convolve(onsets, 0.88 ** np.arange(60))[:n]


def late(n):
    """1 from the row at which the series below break."""
    return 1.0 * (np.arange(n) >= 3 * n // 5)


STABLE = {
    "Gaussian": gaussian,
    "AR(0.5)": arma([0.5]),
    "AR(0.9)": arma([0.9]),
    "AR(2)": arma([0.5, 0.3]),
    "MA(0.7)": arma([], [0.7]),
    "AR(0.7), t(3) shocks": arma([0.7], innovations=heavy),
    "AR(0.9) under noise": lambda g, n: 0.5 * arma([0.9])(g, n) + gaussian(g, n),
    "random walk": arma([1.0]),
    "random walk with drift": lambda g, n: np.cumsum(0.3 + gaussian(g, n)),
    "t(3)": heavy,
    "Cauchy": lambda g, n: g.standard_cauchy(n),
    "log-normal": lambda g, n: g.lognormal(size=n),
    "1% spikes": spiky,
    "Poisson(2)": lambda g, n: g.poisson(2, n),
    "Poisson(0.1)": lambda g, n: g.poisson(0.1, n),
    "coin flips": lambda g, n: 1.0 * (g.random(n) < 0.3),
    "mostly zero": lambda g, n: (g.random(n) < 0.2) * g.lognormal(size=n),
    "GARCH(0.1, 0.85)": garch,
    "trend": lambda g, n: 0.05 * np.arange(n) + gaussian(g, n),
    "cycle of 12, trend, AR(0.5)": lambda g, n: (
        4 * wave(n, 12) + 0.03 * np.arange(n) + arma([0.5])(g, n)
    ),
    "growth, with noise in proportion": lambda g, n: np.exp(
        2 * np.arange(n) / n + 0.03 * gaussian(g, n)
    ),
    "counts with bursts": lambda g, n: g.poisson(10 * bursts(g, n)),
    "cycle seen 1.7 times": lambda g, n: 4 * wave(n, n / 1.7) + gaussian(g, n),
    "cycle of 17.3": lambda g, n: 3 * wave(n, 17.3) + gaussian(g, n),
}

# name -> (series, what changes)
BROKEN = {
    "level, 0.5 sd": (lambda g, n: 0.5 * late(n) + gaussian(g, n), "level"),
    "level, 1 sd": (lambda g, n: late(n) + gaussian(g, n), "level"),
    "level, 3 sd": (lambda g, n: 3 * late(n) + gaussian(g, n), "level"),
    "level +2 in t(3)": (lambda g, n: 2 * late(n) + heavy(g, n), "level"),
    "level +2 among spikes": (lambda g, n: 2 * late(n) + spiky(g, n), "level"),
    "level +3 in AR(0.5)": (lambda g, n: 3 * late(n) + arma([0.5])(g, n), "level"),
    "level +7 in AR(0.9)": (lambda g, n: 7 * late(n) + arma([0.9])(g, n), "level"),
    "level +10 in a random walk": (lambda g, n: 10 * late(n) + arma([1.0])(g, n), "level"),
    "level +3 on a trend": (lambda g, n: 3 * late(n) + np.arange(n) + gaussian(g, n), "level"),
    "level +2 under a cycle": (
        lambda g, n: 2 * late(n) + 5 * wave(n, 12) + gaussian(g, n),
        "level",
    ),
    "level +4 under 2.5 cycles": (
        lambda g, n: 4 * late(n) + 4 * wave(n, n / 2.5) + gaussian(g, n),
        "level",
    ),
    "a cycle doubles in size": (
        lambda g, n: (3 + 3 * late(n)) * wave(n, 12) + gaussian(g, n),
        "dynamics",
    ),
    "Poisson 2 to 5": (lambda g, n: g.poisson(2 + 3 * late(n)), "level"),
    "slope 0 to 0.2": (lambda g, n: 0.2 * np.cumsum(late(n)) + gaussian(g, n), "trend"),
    "slope 1 to 1.5 in AR(0.5)": (
        lambda g, n: np.cumsum(1 + 0.5 * late(n)) + arma([0.5])(g, n),
        "trend",
    ),
    "sd x 2": (lambda g, n: (1 + late(n)) * gaussian(g, n), "variance"),
    "sd x 0.2": (lambda g, n: (1 - 0.8 * late(n)) * gaussian(g, n), "variance"),
    "sd x 3 in t(3)": (lambda g, n: (1 + 2 * late(n)) * heavy(g, n), "variance"),
    "AR(0) to AR(0.8)": (
        lambda g, n: np.where(late(n), arma([0.8])(g, n), gaussian(g, n)),
        "dynamics",
    ),
}


def datings(name, draw, n, runs, seed):
    generator = np.random.default_rng([zlib.crc32(name.encode()), n, seed])
    return [offline.date(draw(generator, n)) for _ in range(runs)]


def false_share(name, n, runs, seed=0):
    """The share of stable series in which any break is reported."""
    return np.mean([bool(each.breaks) for each in datings(name, STABLE[name], n, runs, seed)])


def found_shares(name, n, runs, seed=0):
    """The share with exactly one break, within a tenth of the rows of the true one.

    Then, of those, the shares that name what changed and whose interval holds the true date.
    """
    (draw, kind), truth = BROKEN[name], 3 * n // 5
    alone = [each.breaks[0] for each in datings(name, draw, n, runs, seed) if len(each.breaks) == 1]
    near = [each for each in alone if abs(each.index - truth) <= n / 10]
    named = sum(kind in each.changed for each in near)
    covered = sum(each.interval.from_index <= truth <= each.interval.to_index for each in near)
    return len(near) / runs, named / max(len(near), 1), covered / max(len(near), 1)


def main(runs="200", seed="3"):
    sizes = dict.fromkeys((30, 100, 300), int(runs)) | {2000: int(runs) // 2}
    print("Stable, with any break", *(f"{n} rows" for n in sizes), sep=" | ")
    for name in STABLE:
        shares = (f"{false_share(name, n, sizes[n], int(seed)):.0%}" for n in sizes)
        print(name, *shares, sep=" | ", flush=True)
    del sizes[30]
    print("\nOne break: found, named, covered", *(f"{n} rows" for n in sizes), sep=" | ")
    for name in BROKEN:
        cells = (found_shares(name, n, sizes[n], int(seed)) for n in sizes)
        print(name, *(", ".join(f"{share:.0%}" for share in cell) for cell in cells), sep=" | ")


if __name__ == "__main__":
    main(*sys.argv[1:])
