"""The first run of a command, which compiles, against a later one."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.speed.comparison import Comparison

EXAMPLES = Path(__file__).parents[2] / "examples"
COMMANDS = (("replay", "latency.csv"), ("date", "nile.csv"))


def run(command, example, cache):
    """Seconds by the clock, seconds of CPU in all of its processes, and what it printed."""
    arguments = [sys.executable, "-m", "monitor.cli.main", command, EXAMPLES / example, "--json"]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        arguments, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
    )
    wall, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def first_against_later(command, example):
    with tempfile.TemporaryDirectory() as cache:
        wall, cpu, printed = run(command, example, cache)
        load = os.getloadavg()[0]
        walls, cpus, outputs = zip(*(run(command, example, cache) for _ in range(3)), strict=True)
    if set(outputs) != {printed}:
        raise AssertionError(f"the first {command} and a later one printed different results")
    later = statistics.median(walls)
    note = (
        f"{wall:.1f} and {later:.1f} s; {cpu:.1f} and {statistics.median(cpus):.1f} s of CPU; "
        f"load {load:.1f} on {os.cpu_count()} cores"
    )
    work = f"The first {command} on an empty cache"
    return Comparison(work, "a later one", wall / later, at_most=10, note=note)


def measure():
    return [first_against_later(*each) for each in COMMANDS]


if __name__ == "__main__":
    print(*measure(), sep="\n")
