"""Events per 10,000 in-control observations: ``python -m benchmarks.alarms.false_alarms``."""

import argparse
from collections import Counter

import numpy as np

from benchmarks.alarms.noise import FURTHER, LISTED
from tests.support.playing import play

LENGTH = 20_000


def rates(noise, series, *, seed=0, length=LENGTH, **settings):
    """Events of each kind per 10,000 observations, warm-ups included."""
    draw, model = noise
    generator, kinds = np.random.default_rng(seed), Counter()
    for _ in range(series):
        kinds.update(event.kind for event in play(draw(generator, length), model=model, **settings))
    return Counter({kind: 1e4 * count / (series * length) for kind, count in kinds.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help=f"of {LENGTH} rows, for each noise")
    parser.add_argument("--peer-series", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    from benchmarks.alarms.peers import PEERS

    peers = PEERS if options.peer_series else {}
    print("| Noise | Alarms | Breaks | Transients |", *(f"{name} |" for name in peers))
    for name, noise in (LISTED | FURTHER).items():
        ours = rates(noise, options.series, seed=options.seed)
        cells = [f"{ours['alarm']:.2f}", f"{ours['break']:.3f}", f"{ours['transient']:.3f}"]
        for peer in peers.values():
            generator = np.random.default_rng(options.seed)
            alarms = [len(peer(noise[0](generator, LENGTH))) for _ in range(options.peer_series)]
            cells.append(f"{1e4 * np.mean(alarms) / LENGTH:.1f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)

    print("\nAlarms per false_alarm_every observations")
    for every in (500, 2_000, 100_000, 1_000_000):
        length = max(LENGTH, min(2 * every, 1_000_000))
        series = max(min(options.series * every // length, options.series), 4)
        cells = []
        for name in ("Gaussian", "t(3)", "AR(0.8)"):
            ours = rates(
                LISTED[name], series, seed=options.seed, length=length, false_alarm_every=every
            )
            cells.append(f"{name} {ours['alarm'] * every / 1e4:.2f}")
        print(f"| {every} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
