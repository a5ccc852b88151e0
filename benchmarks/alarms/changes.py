"""How soon and how well planted changes are found: ``python -m benchmarks.alarms.changes``."""

import argparse
from dataclasses import dataclass

import numpy as np

from benchmarks.alarms.noise import arma, daily
from tests.support.playing import of_kind, play

BEFORE, AFTER = 2_000, 1_000
IS_AFTER = np.arange(BEFORE + AFTER) >= BEFORE
N = len(IS_AFTER)


def gaussian(shift=0.0, ratio=1.0):
    return lambda g: g.normal(size=N) * np.where(IS_AFTER, ratio, 1.0) + shift * IS_AFTER


def new_dynamics(generator):
    return np.where(IS_AFTER, arma([0.7])(generator, N), generator.normal(size=N))


# name -> (series, what changed)
CHANGES = {
    "+0.5 sd": (gaussian(0.5), "level"),
    "+1 sd": (gaussian(1.0), "level"),
    "+2 sd": (gaussian(2.0), "level"),
    "sd x 2": (gaussian(ratio=2.0), "variance"),
    "sd x 0.5": (gaussian(ratio=0.5), "variance"),
    "-1 sd": (gaussian(-1.0), "level"),
    "+3 sd": (gaussian(3.0), "level"),
    "+50 sd": (gaussian(50.0), "level"),
    "sd x 10": (gaussian(ratio=10.0), "variance"),
    "+1 sd in t(3)": (lambda g: g.standard_t(3, N) + 3**0.5 * IS_AFTER, "level"),
    "+1 sd in log-normal": (lambda g: g.lognormal(size=N) + 2.16 * IS_AFTER, "level"),
    "+2 sd in AR(0.8)": (lambda g: arma([0.8])(g, N) + 2 / 0.6 * IS_AFTER, "level"),
    "+5 sd in AR(0.95)": (lambda g: arma([0.95])(g, N) + 16 * IS_AFTER, "level"),
    "+2 sd on a trend": (lambda g: gaussian(2.0)(g) + 0.01 * np.arange(N), "level"),
    "+2 sd on a cycle": (lambda g: gaussian(2.0)(g) + 5 * daily(N), "level"),
    "a ramp of 0.03 sd a row": (lambda g: g.normal(size=N) + 0.03 * IS_AFTER.cumsum(), "trend"),
    "white noise to AR(0.7)": (new_dynamics, "dynamics"),
}


@dataclass(frozen=True)
class Outcome:
    delay: float
    once: float
    once_and_right: float
    coverage: float


def _delay(alarms):
    return next((position - BEFORE + 1 for position in alarms if position >= BEFORE), np.nan)


def outcome(name, runs, seed=0):
    """A missed change counts with the longest delay. Breaks confirmed before it are not counted."""
    draw, aspect = CHANGES[name]
    generator, delays, once, right, covered = np.random.default_rng(seed), [], 0, 0, []
    for _ in range(runs):
        events = play(draw(generator))
        # A change that comes while a false alarm is open raises no new one; its break counts then.
        delays.append(_delay(event.index for event in of_kind(events, "alarm", "break")))
        breaks = [event.change for event in of_kind(events, "break") if event.index >= BEFORE]
        once += len(breaks) == 1
        right += [found.changed for found in breaks] == [[aspect]]
        covered += [b.interval.from_index <= BEFORE <= b.interval.to_index for b in breaks[:1]]
    delay = np.nan_to_num(delays, nan=AFTER).mean()
    return Outcome(delay, once / runs, right / runs, np.mean(covered))


def zivot(design, stable, runs, seed=0):
    """The share of runs of Zivot's (2001) regression whose first break is on the slope.

    His samples have 200 rows: the slope steps after 100, or walks from the start (``stable=0``).
    """
    generator, found = np.random.default_rng(seed), 0
    for _ in range(runs):
        n = max(stable + 100, 200) if design == "step" else stable + 200
        x, is_after = generator.normal(size=n), np.arange(n) >= stable
        steps = generator.normal(scale=0.1**0.5, size=n)
        slope = 1 + (2 * is_after if design == "step" else (steps * is_after).cumsum())
        events = play(slope * x + 0.5 * generator.normal(size=n), regressors={"x": x})
        breaks = [event.change for event in of_kind(events, "break") if event.index >= stable]
        found += bool(breaks) and "x" in breaks[0].changed
    return found / runs


def both_found(first, second, runs, seed=0):
    """The share of runs in which two shifts, 150 rows apart, each get a break within 40 rows."""
    generator, found = np.random.default_rng(seed), 0
    for _ in range(runs):
        values = gaussian(first)(generator) + second * (np.arange(N) >= BEFORE + 150)
        dates = np.array([event.change.index for event in of_kind(play(values), "break")])
        found += all((np.abs(dates - date) <= 40).any() for date in (BEFORE, BEFORE + 150))
    return found / runs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1_000)
    parser.add_argument("--peer-runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    runs, seed = options.runs, options.seed
    from benchmarks.alarms.peers import PEERS

    peers = PEERS if options.peer_runs else {}
    print("| Change | Delay | One break | and named right | Coverage |", *(f"{p} |" for p in peers))
    for row, (name, (draw, _)) in enumerate(CHANGES.items()):
        ours = outcome(name, runs, seed)
        cells = [f"{ours.delay:.1f}"]
        cells += [f"{share:.1%}" for share in (ours.once, ours.once_and_right, ours.coverage)]
        for peer in peers.values() if row < 5 else ():
            generator = np.random.default_rng(seed)
            delays = [_delay(peer(draw(generator))) for _ in range(options.peer_runs)]
            cells.append(f"{np.nan_to_num(delays, nan=AFTER).mean():.0f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    for design, stable in (
        ("step", 100),
        ("step", 2_000),
        ("walk", 0),
        ("walk", 100),
        ("walk", 2_000),
    ):
        print(
            f"Zivot's slope {design} after {stable} rows: {zivot(design, stable, runs, seed):.1%}"
        )
    for first, second in ((1, 1), (1, -1), (2, 2), (2, -2), (10, -10)):
        print(f"{first:+} sd then {second:+} sd: {both_found(first, second, runs, seed):.1%}")


if __name__ == "__main__":
    main()
