"""Peak memory of ``breakline replay`` on CSV files of 100,000 to 10 million rows."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

LENGTHS = (100_000, 1_000_000, 10_000_000)
_WRITTEN_AT_ONCE = 50_000


def write_feed(path: Path, rows: int) -> None:
    """One reading every ten seconds, with a level shift every 50,000."""
    generator = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,value\n")
        for part, first in enumerate(range(0, rows, _WRITTEN_AT_ONCE)):
            elapsed = 10 * np.arange(first, first + _WRITTEN_AT_ONCE)
            times = (np.datetime64("2020-01-01T00:00:00") + elapsed).astype(str).tolist()
            values = generator.normal(3 * (part % 2), size=_WRITTEN_AT_ONCE).tolist()
            file.writelines(f"{t}Z,{value:.4f}\n" for t, value in zip(times, values, strict=True))


def replay(path: Path) -> tuple[float, float, int]:
    """The command's peak resident megabytes, its CPU seconds and its number of events."""
    command = [sys.executable, "-m", "monitor.cli.main", "replay", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        events = sum(1 for _ in process.stdout or ())
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"replay failed on {path}")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime, events


def main() -> None:
    print("rows | file MB | peak MB | CPU seconds | events")
    with TemporaryDirectory() as folder:
        path = Path(folder, "feed.csv")
        write_feed(path, LENGTHS[0])
        replay(path)  # so that compiling is not counted
        for rows in LENGTHS:
            write_feed(path, rows)
            peak, seconds, events = replay(path)
            size = path.stat().st_size / 1e6
            print(f"{rows:,} | {size:.0f} | {peak:.0f} | {seconds:.1f} | {events}", flush=True)


if __name__ == "__main__":
    main()
