"""``date`` as a gate on generated benchmark histories, and on a ratio of few requests.

``python -m benchmarks.auto.histories [SEEDS] [FIRST_SEED]``
"""

import sys

import numpy as np
import pandas as pd

import offline

GATE = {"direction": "up", "min_percent": 10}


def timings(generator, levels):
    """Noise in proportion to the level, and a few runs on a busy machine."""
    noise = generator.normal(0, generator.uniform(0.01, 0.06), len(levels))
    is_busy = generator.random(len(levels)) < generator.uniform(0, 0.05)
    return levels * np.exp(noise) * np.where(is_busy, generator.uniform(1.2, 1.8, len(levels)), 1)


def rows(generator):
    return int(generator.integers(60, 400))


def is_dated(dating, row):
    """At that row, and with an interval that holds it."""
    spans = [each.interval for each in dating.breaks if each.index == row]
    return bool(spans) and spans[0].from_index <= row <= spans[0].to_index


def slow_for_a_few_commits(generator):
    n, last = rows(generator), int(generator.integers(4, 12))
    y = timings(generator, np.repeat([1, generator.uniform(3, 12)], [n, last]))
    y[n] *= generator.choice([1, 1.6])
    dating = offline.date(y, **GATE)
    return is_dated(dating, n) and len(dating.breaks) == 1


def _early_step(generator):
    first = int(generator.integers(4, 12))
    y = timings(
        generator, np.repeat([10 ** generator.uniform(0.7, 3), 1], [first, rows(generator)])
    )
    y[first - 1] *= generator.choice([1, 1.3])
    return y, first


def far_faster(generator):
    return not offline.date(_early_step(generator)[0], **GATE).breaks


def early_step(generator):
    y, first = _early_step(generator)
    return is_dated(offline.date(y), first)


def slower_after_far_faster(generator):
    y, first = _early_step(generator)
    y[(at := (first + len(y)) // 2) :] *= 1.3
    return [abs(index - at) <= 2 for index in offline.date(y, **GATE).indices] == [True]


def _creep(generator, percent):
    n = rows(generator)
    rise = np.maximum(np.arange(n) - n // 2, 0) / (n // 2)
    return 100 + percent * rise + generator.normal(0, percent / 10, n)


def creeps_one_percent(generator):
    return not offline.date(_creep(generator, 1), **GATE).breaks


def creeps_thirty_percent(generator):
    return bool(offline.date(_creep(generator, 30), **GATE).breaks)


def noisier_only(generator):
    n = rows(generator)
    y = 100 + generator.normal(size=n) * np.where(np.arange(n) < 0.6 * n, 1, 3)
    return not offline.date(y, **GATE).breaks


def improvement_levels_off(generator):
    n = rows(generator)
    y = np.maximum(100 - 80 * np.arange(n) / n, 52) + generator.normal(size=n)
    return not offline.date(y, **GATE).breaks


def steady(generator):
    return not offline.date(timings(generator, np.ones(rows(generator))), **GATE).breaks


def newest_commit_slow(generator):
    y = timings(generator, np.append(np.ones(rows(generator)), generator.uniform(3, 12)))
    return offline.date(y, newest=1, **GATE).indices == (len(y) - 1,)


def newest_commit_ordinary(generator):
    return not offline.date(timings(generator, np.ones(rows(generator))), newest=1, **GATE).breaks


def ratio(generator, rise=1.0):
    """Failures over requests, of which there are a few each night, and in some
    series at weekends. The last third may rise.
    """
    n = 288 * int(generator.integers(10, 29))
    height = (1 - np.cos(2 * np.pi * (np.arange(n) / 288 - 0.06))) / 2
    busiest, fewest = generator.uniform(100, 400), generator.uniform(0.5, 3)
    busiest *= np.where(np.arange(n) // 288 % 7 < 5, 1, generator.choice([1, 0.5, 0.05]))
    requests = generator.poisson(fewest + busiest * height ** generator.uniform(2, 4))
    rate = generator.uniform(0.01, 0.04) * np.where(np.arange(n) < 2 * n // 3, 1, rise)
    shares = generator.binomial(requests, rate) / np.where(requests, requests, np.nan)
    return pd.Series(shares.round(4), pd.date_range("2026-01-05", periods=n, freq="5min"))


def thin_ratio(generator):
    return not offline.date(ratio(generator)).breaks


def thin_ratio_triples(generator):
    y = ratio(generator, 3.0)
    return [abs(index - 2 * len(y) // 3) <= 144 for index in offline.date(y).indices] == [True]


CASES = {
    case.__name__: case
    for case in (
        *(slow_for_a_few_commits, far_faster, early_step, slower_after_far_faster),
        *(creeps_one_percent, creeps_thirty_percent, noisier_only, improvement_levels_off, steady),
        *(newest_commit_slow, newest_commit_ordinary, thin_ratio, thin_ratio_triples),
    )
}


def share_right(name, seeds):
    return np.mean([CASES[name](np.random.default_rng(seed)) for seed in seeds])


def main(count="200", first="0"):
    seeds = range(int(first), int(first) + int(count))
    print("History | Right")
    for name in CASES:
        print(name, f"{share_right(name, seeds):.1%}", sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
