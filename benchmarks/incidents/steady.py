"""False incidents in 14 days, warm-up included: ``python -m benchmarks.incidents.steady``."""

import argparse

import numpy as np

from benchmarks.alarms.noise import DAY, FURTHER, LISTED, daily
from benchmarks.incidents.playing import pages

ROWS = 14 * DAY


def traffic(generator, n):
    """Thirteen times as busy at noon as at midnight, with noise in proportion."""
    shape = 1.15 + daily(n + 216)[216:]
    return 100 * generator.lognormal() * shape * (1 + 0.05 * generator.normal(size=n))


def requests(generator, n):
    """Counts that follow the day, and are 40% lower at weekends."""
    is_weekend = np.arange(n) // DAY % 7 >= 5
    swing = (1 + daily(n + 216)[216:]) * np.where(is_weekend, 0.6, 1.0)
    return generator.poisson(50 * generator.lognormal() * (0.2 + swing))


NOISES = LISTED | FURTHER | {"daily traffic": (traffic, {}), "weekly requests": (requests, {})}


def false_incidents(name, series, generator, *, shared=0.0, rows=ROWS):
    """``shared`` is the part of the noise's variance that all series have in common."""
    draw, model = NOISES[name]
    table = np.array([draw(generator, rows) for _ in range(series)], float).T
    if shared:
        table = (1 - shared) ** 0.5 * table + shared**0.5 * draw(generator, rows)[:, None]
    return len(pages(table, model=model))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1, 10, 100, 1_000, 10_000])
    parser.add_argument("--series", type=int, default=100, help="small fleets repeat up to this")
    parser.add_argument("--noises", nargs="+", default=list(NOISES))
    parser.add_argument("--shared", type=float, default=0.0, help="the correlation of any two")
    parser.add_argument("--days", type=int, default=ROWS // DAY)
    options, generator = parser.parse_args(), np.random.default_rng(1)
    print("| Noise |", " | ".join(map(str, options.sizes)), "|")
    for name in options.noises:
        cells = []
        for size in options.sizes:
            fleets = range(max(options.series // size, 1))
            counts = [
                false_incidents(
                    name, size, generator, shared=options.shared, rows=options.days * DAY
                )
                for _ in fleets
            ]
            cells.append(f"{np.mean(counts):.2f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
