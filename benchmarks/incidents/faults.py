"""Planted faults: ``python -m benchmarks.incidents.faults``. A delay of 1 is the first row."""

import copy
from collections import Counter

import numpy as np
import pandas as pd

import breakline
from benchmarks.alarms.noise import LISTED
from benchmarks.incidents.playing import DATA, notices, pages, row_of

OUTAGE = 6


def delay(opened, start):
    return next((row_of(page) - start + 1 for page in opened if row_of(page) >= start), None)


def plain_outage(generator, noise):
    """A feed around 100 falls to zero."""
    start = int(generator.integers(110, 1_500))
    values = 100 + 5 * noise(generator, start + OUTAGE)
    values[start:] = 0
    return delay(pages(values), start)


def seasonal_outages(path, generator, places):
    """Each outage is played on its own copy of a monitor that has seen the feed up to then."""
    frame, monitor, played = pd.read_csv(path), breakline.Monitor(), 0
    # A zero is not unusual where the feed itself is all but zero.
    is_busy = frame["value"].rolling(4).min().shift(-2) > 0.05 * frame["value"].median()
    for start in sorted(generator.choice(np.flatnonzero(is_busy[200:-OUTAGE]) + 200, places)):
        monitor.feed(frame[played:start])
        played, twin = start, copy.deepcopy(monitor)
        times = frame["time"][start : start + OUTAGE]
        told = [twin.update({"value": 0.0}, time).notices for time in times]
        states = [[notice.state for notice in row] for row in told]
        # In the pandemic's first days a series may have paged already, and its stop is an update.
        is_new = not monitor.open_incidents()
        wanted = {"open"} if is_new else {"open", "update"}
        yield next((rows for rows, row in enumerate(states, 1) if wanted & {*row}), None)


def shared_step(generator, series=1_000, moved=300, start=600):
    """Some of a fleet step by 3 sd, for good. Returns the notices from then on, and the delay."""
    values = 100 + generator.normal(size=(start + 350, series))
    values[start:, :moved] += 3
    told = [notice for notice in notices(values) if row_of(notice) >= start]
    return told, delay(told, start)


def spreading_fault(generator):
    """Half of 40 unlike series change after 300 rows, the first by most in proportion."""
    levels, noise = 10 ** generator.uniform(-1, 4, 40), 10 ** generator.uniform(-3.5, -1, 40)
    values = levels * (1 + noise * generator.normal(size=(340, 40)))
    values[300:, 0] *= 3
    values[300:, 1:20] *= generator.uniform(1.1, 1.8, 19) ** generator.choice([-1, 1], 19)
    return [page for page in pages(values) if row_of(page) >= 300]


def main():
    generator = np.random.default_rng(0)
    plain = [plain_outage(generator, draw) for draw, _ in LISTED.values() for _ in range(10)]
    print("A fall to zero, by delay\n  plain feeds:", dict(Counter(plain)))
    for path in sorted((DATA / "seasonal").glob("*.csv")):
        print(f"  {path.stem}:", dict(Counter(seasonal_outages(path, generator, 60))), flush=True)
    print("300 of 1,000 series step by 3 sd")
    for start in (150, 300, 600, 1_000, 3_000):
        told, rows = shared_step(generator, start=start)
        posts = [f"{notice.outcome or notice.state} {notice.count}" for notice in told]
        print(f"  after {start} rows: delay {rows};", ", ".join(posts), flush=True)
    faults = [spreading_fault(generator) for _ in range(100)]
    right = sum(len(opened) == 1 and opened[0].series[0].name == "0" for opened in faults)
    print(f"A fault in 20 of 40: one incident, with the right series first, in {right} of 100")


if __name__ == "__main__":
    main()
