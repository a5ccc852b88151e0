"""Runs each command once while the image is built, which leaves its kernels in Numba's cache."""

import subprocess
import tempfile

import numpy as np
import pandas as pd

from monitor.sources.kafka.unpacking import compile_unpacking

METHODS = ("auto", "bai-perron", "sequential", "joint", "probabilistic", "bayesian", "copula")
ANY_PORT = ("--listen", "127.0.0.1:0")


def breakline(*arguments: str, stdin: str = "") -> None:
    print("breakline", *arguments, flush=True)
    command = ["breakline", *arguments]
    subprocess.run(command, input=stdin.encode(), stdout=subprocess.DEVNULL, check=True)


def fleet() -> pd.DataFrame:
    """Five weeks in which there are cycles to find, and a change of each kind."""
    random, rows = np.random.default_rng(0), np.arange(35 * 96)
    times = pd.date_range("2026-01-05", periods=len(rows), freq="15min", name="time")
    cycle = (2 + np.sin(2 * np.pi * rows / 96)) * np.where(times.day_of_week < 5, 1, 0.5)
    is_late, is_out = rows > 3_000, abs(rows - 2_600) < 10
    columns = {
        "orders": random.poisson(200 * cycle * (1 + is_late) * ~is_out),
        "latency": random.normal(50 + 10 * is_late + 40 * is_out, 2),
        "jitter": random.normal(0, 1 + 3 * is_late),
        "disk": random.normal(0.1, 1, len(rows)).cumsum(),
        "errors": random.poisson(0.02 + 5 * is_out),
        "stuck": random.normal(10, 1.0 * ~is_late),
    }
    return pd.DataFrame(columns, times)


def main(folder: str) -> None:
    table, long, short = fleet(), f"{folder}/long.csv", f"{folder}/short.csv"
    table.to_csv(long)
    table[["latency", "jitter"]][2_900:3_100].to_csv(short)
    messages = table.rename_axis(columns="series").stack().rename("value").reset_index()
    lines = messages.to_json(orient="records", lines=True, date_format="iso")

    compile_unpacking()
    breakline("replay", long, "--incidents", "--report", f"{folder}/report.html")
    for _ in ("new", "restored"):
        breakline("run", "--stdin", "--state", f"{folder}/state", *ANY_PORT, stdin=lines)
    breakline("demo", "--seconds", "45", *ANY_PORT)
    breakline("date", long)
    breakline("test", short)
    breakline("fit", short, "--model", "rolling")
    for method in METHODS:
        breakline("date", short, "--method", method)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
