"""``date`` with no flags: beside skchange and ruptures, on a million rows, and from a cold start.

The peers are told the model, the noise and a penalty, and return dates alone; ``auto`` finds the
first three for itself and adds intervals. Times are CPU time, the least of up to ten runs.
Run as ``python -m benchmarks.speed.dating``.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import timeit
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import offline
from benchmarks.speed.comparison import Comparison

ROWS = 100_000
_NEAR, _ROUNDS = 20, 10
_DATE = [sys.executable, "-m", "monitor.cli.main", "date"]


def level_shifts(rows, count):
    """Unit Gaussian noise around a level that moves by 1 to 3 at uneven intervals."""
    generator, spacing = np.random.default_rng(0), rows // (count + 1)
    truth = np.arange(1, count + 1) * spacing + generator.integers(-spacing, spacing, count) // 3
    steps = np.zeros(rows)
    steps[truth] = generator.choice([-1, 1], count) * generator.uniform(1, 3, count)
    return steps.cumsum() + generator.normal(size=rows), truth


def _skchange(values):
    from skchange.detectors import PELT
    from skchange.interval_scorers import L2Cost

    detector = PELT(L2Cost(), penalty=2 * math.log(len(values)), min_segment_length=4)
    return detector.fit(values[:, None]).predict(values[:, None])


def _ruptures(values):
    from ruptures import KernelCPD

    return KernelCPD("linear", min_size=4).fit(values).predict(pen=2 * math.log(len(values)))[:-1]


def _timed(searches, values, truth):
    """For each search, the seconds and what was found in words.

    They take turns, so that a slow spell of the machine falls on all of them.
    """
    seconds, found, runs = {name: [] for name in searches}, {}, {}
    for search in searches.values():
        search(values[:3000])
    for _ in range(_ROUNDS):
        for name, search in searches.items():
            if sum(seconds[name]) < 3:
                start = time.process_time()
                found[name] = np.array(search(values))
                seconds[name].append(time.process_time() - start)
    for name, dates in found.items():
        hits = sum(np.abs(dates - each).min(initial=ROWS) <= _NEAR for each in truth)
        least = min(seconds[name])
        runs[name] = least, f"{least:.2f} s, {len(dates)} breaks, {hits} near a true one"
    return runs


def _against_peers(count, at_least=1):
    work, against = f"{count} level shifts in {ROWS:,} rows", "the faster of PELT and KernelCPD"
    peers = {"skchange": _skchange, "ruptures": _ruptures}
    if missing := [name for name in peers if not find_spec(name)]:
        return Comparison(work, against, None, note=f"{' and '.join(missing)} not installed")
    searches = peers | {"auto": lambda values: offline.date(values).indices}
    runs = _timed(searches, *level_shifts(ROWS, count))
    ratio = min(runs[name][0] for name in peers) / runs["auto"][0]
    note = "; ".join(f"{name} {words}" for name, (_, words) in runs.items())
    return Comparison(work, against, ratio, at_least=at_least, note=note)


def _million_rows(folder):
    values, truth = level_shifts(1_000_000, 20)
    times = np.datetime64("2026-01-01T00:00:00") + np.arange(len(values))
    with (path := folder / "million.csv").open("w") as file:
        file.write("time,value\n")
        file.writelines(f"{at},{value:.4f}\n" for at, value in zip(times, values, strict=True))
    with subprocess.Popen([*_DATE, path, "--json"], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    found, seconds = len(json.loads(output)["breaks"]), usage.ru_utime + usage.ru_stime
    note = f"{seconds:.1f} s with reading; {found} breaks for {len(truth)} true ones"
    megabytes = usage.ru_maxrss * 1024 / 1e6
    return Comparison("date on a million rows", "memory", megabytes, "MB", at_most=1000, note=note)


def _warm_start(folder):
    from statsmodels.datasets import nile

    nile.load_pandas().data.astype(int).to_csv(path := folder / "nile.csv", index=False)

    def seconds(command):
        def run():
            subprocess.run(command, check=True, capture_output=True)

        return min(timeit.repeat(run, number=1, repeat=4))

    ours = seconds([*_DATE, path])
    theirs = seconds([sys.executable, "-c", "import statsmodels.api"])
    note = f"{ours:.2f} s against {theirs:.2f} s, by the clock"
    return Comparison(
        "A warm date on the Nile", "import statsmodels.api", theirs / ours, at_least=1, note=note
    )


def measure() -> list[Comparison]:
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, so that goes first.
        whole = [_million_rows(Path(name)), _warm_start(Path(name))]
    # Pruning makes the peers fastest where regimes are short.
    return [_against_peers(10), _against_peers(100), _against_peers(1000, 0.5), *whole]


if __name__ == "__main__":
    print(*measure(), sep="\n")
