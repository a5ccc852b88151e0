"""Bai-Perron on 1,000 rows with 2 regressors and up to 5 breaks, beside strucchange and ruptures.

Each finds the optimum for every count, and all must find the same dates. The note also gives a
whole ``offline.date`` call, which adds the intervals and standard errors that the peers leave out.
Run as ``python -m benchmarks.speed.bai_perron``.
"""

import shutil
import statistics
import subprocess
import time
import timeit
import tracemalloc
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

import offline
from benchmarks.speed.comparison import Comparison
from detectors.numerics.compiled import Floats
from offline.dating.partition import optimal_partitions

ROWS, BREAKS, MIN_SEGMENT = 1_000, 5, 150
WORK = "Bai-Perron, 1,000 rows, an intercept and 2 regressors, 5 breaks"

_R_PROGRAM = f"""
if (!suppressMessages(require(strucchange))) quit(status = 3)
rows <- read.table(file("stdin"))
took <- system.time(fit <- breakpoints(V1 ~ V2 + V3, data = rows, h = {MIN_SEGMENT}))
cat(took[["elapsed"]], breakpoints(fit, breaks = {BREAKS})$breakpoints)
"""

Timing = tuple[float, tuple[int, ...]]


def simulate(rows: int) -> tuple[Floats, Floats]:
    """A regression with six regimes; the design starts with its intercept."""
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(rows), rng.normal(size=(rows, 2))])
    coefficients = rng.normal(size=(BREAKS + 1, 3))[np.arange(rows) * (BREAKS + 1) // rows]
    return (x * coefficients).sum(axis=1) + rng.normal(size=rows), x


def _median_seconds(work: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(work, number=1, repeat=100))


def _strucchange(y: Floats, x: Floats) -> Timing | None:
    if not shutil.which("Rscript"):
        return None
    table = "\n".join(" ".join(map(repr, row)) for row in np.c_[y, x[:, 1:]].tolist()) + "\n"
    done = subprocess.run(
        ["Rscript", "-e", _R_PROGRAM], input=table, capture_output=True, text=True
    )
    if done.returncode == 3:
        return None
    done.check_returncode()
    seconds, *indices = done.stdout.split()
    return float(seconds), tuple(map(int, indices))


def _ruptures(y: Floats, x: Floats) -> Timing | None:
    if not find_spec("ruptures"):
        return None
    import ruptures

    start = time.perf_counter()
    search = ruptures.Dynp(model="linear", min_size=MIN_SEGMENT, jump=1).fit(np.c_[y, x])
    ends = [search.predict(count) for count in range(1, BREAKS + 1)][-1]
    return time.perf_counter() - start, tuple(ends[:-1])


def _peak_memory(rows: int) -> int:
    y, x = simulate(rows)
    tracemalloc.start()
    optimal_partitions(y, x, BREAKS, rows * MIN_SEGMENT // ROWS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _cores_used(rows: int) -> float:
    y, x = simulate(rows)
    wall, processor = time.perf_counter(), time.process_time()
    optimal_partitions(y, x, BREAKS, rows * MIN_SEGMENT // ROWS)
    return (time.process_time() - processor) / (time.perf_counter() - wall)


def measure() -> list[Comparison]:
    y, x = simulate(ROWS)
    indices = optimal_partitions(y, x, BREAKS, MIN_SEGMENT).indices[BREAKS]
    ours = _median_seconds(lambda: optimal_partitions(y, x, BREAKS, MIN_SEGMENT))
    whole = _median_seconds(lambda: offline.date(y, x[:, 1:], method="bai-perron"))
    comparisons = []
    peers = ("R strucchange", _strucchange, 1_000), ("ruptures Dynp, jump=1", _ruptures, 400)
    for name, peer, target in peers:
        timing = peer(y, x)
        if timing is None:
            comparisons.append(Comparison(WORK, name, None, note="not installed"))
            continue
        if timing[1] != indices:
            raise RuntimeError(f"{name} found {timing[1]}, and Breakline {indices}")
        note = f"{1e3 * ours:.1f} ms against {timing[0]:.1f} s; the whole call {1e3 * whole:.1f} ms"
        comparisons.append(Comparison(WORK, name, timing[0] / ours, at_least=target, note=note))
    growth = _peak_memory(20_000) / _peak_memory(2_000)
    return [
        *comparisons,
        Comparison("Bai-Perron's memory, 20,000 rows", "2,000 rows", growth, at_most=10.5),
        Comparison(
            "Bai-Perron's CPU time, 20,000 rows", "its wall time", _cores_used(20_000), at_least=1.5
        ),
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
