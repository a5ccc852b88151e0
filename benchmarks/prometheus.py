"""Times ``replay --incidents --report`` on a real Prometheus, beside the same data in a file.

python -m benchmarks.prometheus [SERIES [DAYS]]
"""

import csv
import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from monitor.times.spelling import spell_like
from tests.support.daemon import breakline
from tests.support.prometheus import load_history, prometheus

START, STEP = 1_740_960_000, 300  # a Monday
ROWS_A_DAY = 86_400 // STEP


def fleet(count: int, days: int) -> dict[str, tuple[list[int], list[int]]]:
    """Traffic with daily and weekly cycles. On the last day but two, a tenth fails for an hour."""
    random, rows = np.random.default_rng(0), np.arange(days * ROWS_A_DAY)
    workday = np.where(rows // ROWS_A_DAY % 7 < 5, 1, 0.6)
    is_out = abs(rows - (days - 2.5) * ROWS_A_DAY) < 6
    series = {}
    for number in range(count):
        cycle = 2 + np.sin(2 * np.pi * (rows / ROWS_A_DAY + random.uniform(0, 0.2)))
        mean = random.uniform(100, 1_000) * cycle * workday
        mean *= np.where(is_out & (number % 10 == 0), 0.2, 1)
        values = random.poisson(mean * random.lognormal(0, 0.03, len(rows)))
        series[f'requests{{host="h{number:04}"}}'] = (START + STEP * rows).tolist(), values.tolist()
    return series


def write_file(path: Path, series: dict[str, tuple[list[int], list[int]]]) -> None:
    times, _ = next(iter(series.values()))
    with open(path, "w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *series])
        spelt = (spell_like(None, each * 10**6) for each in times)
        writer.writerows(zip(spelt, *(values for _, values in series.values()), strict=True))


def replay(what: str, report: Path, *source: object) -> list[dict[str, object]]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, used = time.monotonic(), cpu()
    status, output, log = breakline("replay", "--incidents", "--report", report, *source)
    assert status == 0, log
    print(f"{what}: {time.monotonic() - began:.1f} s, of which {cpu() - used:.1f} s of CPU")
    print(log, end="")
    notices = [json.loads(line) for line in output.splitlines()]
    for notice in notices:
        for member in notice["series"]:
            member.pop("labels", None)  # A wide file has none.
    return notices


def main(count: int = 200, days: int = 28) -> None:
    series = fleet(count, days)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_file(folder / "fleet.csv", series)
        load_history(folder, series)
        with prometheus(folder) as url:
            span = ["--since", START, "--until", START + days * 86_400]
            source = ["--prometheus", url, "--query", "requests", *span]
            queried = replay("Prometheus", folder / "queried.html", *source)
        filed = replay("File", folder / "filed.html", folder / "fleet.csv")
    for notice in queried:
        print(notice["time"], notice["state"], notice["summary"])
    print(f"{len(queried)} notices, {'the same as' if queried == filed else 'UNLIKE'} the file's")
    sys.exit(queried != filed)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
