"""How long a scrape and a dashboard page take with 100,000 series: python -m benchmarks.scrape"""

import statistics
import time
import urllib.request

import numpy as np

from monitor.config.detection import Detection
from monitor.config.web import WebSettings
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.metrics.telemetry import Telemetry
from monitor.web.documents import INVENTORY_SECONDS
from monitor.web.server import serve

SERIES = 100_000
PARTITIONS = 4
SETTINGS = WebSettings(listen="127.0.0.1:0")
PATHS = ("/metrics", "/api/v1/series?limit=25", "/api/v1/series?limit=25&search=host-99")


def feed(engine: Engine, names: list[str], levels: list[float]) -> None:
    rng = np.random.default_rng(0)
    for row, level in enumerate(levels):
        times = np.full(len(names), row * 60 * 10**6)
        engine.feed(Batch(names, times, rng.normal(level, 1, len(names)), [None] * len(names)))


def populate() -> Telemetry:
    """Enough series break to fill the cap, because a broken series has the most metrics."""
    telemetry = Telemetry()
    broken = SETTINGS.max_metric_series // PARTITIONS
    for partition in range(PARTITIONS):
        engine = Engine(Detection())
        names = [f"host-{number}.cpu_percent" for number in range(partition, SERIES, PARTITIONS)]
        feed(engine, names[broken:], [0.0] * 3)
        feed(engine, names[:broken], [0.0] * 150 + [8.0] * 50)
        telemetry.attach(f"feeds/{partition}", engine)
    return telemetry


def timed(url: str) -> tuple[float, float, int]:
    time.sleep(INVENTORY_SECONDS)  # so that no answer comes from the cache
    wall, cpu = time.perf_counter(), time.process_time()
    request = urllib.request.Request(url, headers={"Accept-Encoding": "gzip"})
    with urllib.request.urlopen(request) as response:
        size = len(response.read())
    return time.perf_counter() - wall, time.process_time() - cpu, size


def main() -> None:
    with serve(SETTINGS, populate()) as url:
        print(f"{SERIES:,} series, median of 7 requests")
        for path in PATHS:
            runs = [timed(url + path) for _ in range(7)]
            wall, cpu, size = map(statistics.median, zip(*runs, strict=True))
            print(f"{path:<42} {wall:.2f} s, {cpu:.2f} s of CPU, {size / 1000:,.0f} kB")


if __name__ == "__main__":
    main()
