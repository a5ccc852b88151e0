"""What happens to traffic of many shapes: ``python -m benchmarks.alarms.everyday [--seeds N]``.

Each feed is combined with each happening, which comes in its third week. A run is right if its
breaks from then on are exactly those that the happening calls for.
"""

import argparse

import numpy as np

from benchmarks.alarms.noise import arma
from benchmarks.situations import DAY, HOUR, MONDAY
from tests.support.playing import of_kind, play

STEP, DAYS = 300, 28
ROWS_IN_AN_HOUR = HOUR // STEP


def _peak(seconds, hour, width):
    return np.exp((np.cos(2 * np.pi * (seconds / DAY - hour / 24)) - 1) / width)


def _week(g, seconds, first_day_off=5):
    """Days off are quieter, and the level wanders by about 3% over a day."""
    is_off = (seconds // DAY - first_day_off) % 7 < 2
    return np.where(is_off, g.uniform(0.5, 0.9), 1) * np.exp(0.003 * arma([0.995])(g, len(seconds)))


def shop(g, seconds):
    shape = 0.15 + _peak(seconds, 11, 0.2) + 1.3 * _peak(seconds, 20, 0.1)
    return g.poisson(400 * shape * _week(g, seconds))


def growing(g, seconds):
    mean = (0.3 + _peak(seconds, 14, 0.5)) * _week(g, seconds) * 1.01 ** (seconds / DAY)
    return 1e6 * mean * g.normal(1, 0.03, len(seconds))


def friday_off(g, seconds):
    return g.poisson(900 * (0.2 + _peak(seconds, 13, 0.4)) * _week(g, seconds, 4))


def latency(g, seconds):
    spikes = 1 + (g.random(len(seconds)) < 0.005) * g.exponential(2, len(seconds))
    return 80 * (1 + 0.3 * _peak(seconds, 15, 0.4)) * g.lognormal(0, 0.08, len(seconds)) * spikes


def processor(g, seconds):
    backup = 30 * ((seconds - 3 * HOUR) % DAY < HOUR / 2)
    load = 15 + 35 * _peak(seconds, 14, 0.5) * _week(g, seconds) + backup
    return np.round(load * (1 + 0.03 * arma([0.6])(g, len(seconds))), 1)


def patchy(g, seconds):
    """Three in a hundred readings are lost, and so are a few whole hours."""
    is_lost = g.random(len(seconds)) < 0.03
    is_lost |= (g.random(DAYS * 8) < 0.02).repeat(3 * ROWS_IN_AN_HOUR)
    return np.where(is_lost, np.nan, shop(g, seconds))


def steady(g, seconds):
    return 500 + 5 * arma([0.9])(g, len(seconds))


FEEDS = {f.__name__: f for f in (shop, growing, friday_off, latency, processor, patchy, steady)}

# name -> (factors at so many hours from its start, the hours of the right breaks, their tolerance)
HAPPENINGS = {
    "nothing": ({0: 1}, [], 0),
    "halves": ({0: 0.5}, [0], 0.5),
    "doubles": ({0: 2}, [0], 0.5),
    "halves over an hour": ({0: 1, 1: 0.5}, [0.5], 1),
    "halves for an hour": ({0: 0.5, 1: 0.5, 1.01: 1}, [], 0),
    "halves for eight hours": ({0: 0.5, 8: 0.5, 8.01: 1}, [0, 8], 0.5),
    "stops for five hours": ({0: 0, 5: 0, 5.01: 1}, [0, 5], 0.5),
    "doubles for two days": ({0: 2, 48: 2, 48.01: 1}, [0, 48], 0.5),
}


def generate(feed, happening, seed):
    """The times, the values, and the row at which it happens."""
    g = np.random.default_rng([seed, list(FEEDS).index(feed)])
    seconds = g.integers(7 * 24) * HOUR + np.arange(0, DAYS * DAY, STEP)
    values, start = FEEDS[feed](g, seconds), int(g.uniform(14, 19) * DAY / STEP)
    hours, factors = (np.arange(len(seconds)) - start) / ROWS_IN_AN_HOUR, HAPPENINGS[happening][0]
    factor = np.interp(hours, list(factors), list(factors.values()), left=1)
    return MONDAY + seconds, values * factor, start


def is_right(feed, happening, seed):
    seconds, values, start = generate(feed, happening, seed)
    _, wanted, tolerance = HAPPENINGS[happening]
    breaks = of_kind(play(values, seconds=seconds), "break")
    hours = [(e.change.index - start) / ROWS_IN_AN_HOUR for e in breaks if e.index >= start]
    return len(hours) == len(wanted) and np.allclose(hours, wanted, rtol=0, atol=tolerance)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| The level |", " | ".join(FEEDS), "|")
    for name in HAPPENINGS:
        shares = [np.mean([is_right(feed, name, seed) for seed in seeds]) for feed in FEEDS]
        print(f"| {name} |", " | ".join(f"{share:.0%}" for share in shares), "|", flush=True)


if __name__ == "__main__":
    main()
