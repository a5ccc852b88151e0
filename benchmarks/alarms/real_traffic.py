"""Outages and ordinary weeks: ``python -m benchmarks.alarms.real_traffic FOLDER [--plots DIR]``.

FOLDER holds ``seasonal`` and ``servers``.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.situations import DAY, HOUR, MONDAY
from tests.support.playing import of_kind, play

FEEDS = ("bicimad_daily", "dc_bikes", "uk_flights_daily", "vic_elec_utc")
VICTORIA = {"timezone": "Australia/Melbourne", "holidays": "AU-VIC"}
TOLERANCE, AFTER = 12, 400
# The first day on which each was below 70% of the same weekday before the pandemic's first month.
REAL_FALLS = {"bicimad_daily": "2020-03-13", "uk_flights_daily": "2020-03-17"}


def read_feed(folder, name):
    frame = pd.read_csv(folder / "seasonal" / f"{name}.csv")
    times = pd.to_datetime(frame["time"], utc=True) - pd.Timestamp(0, tz="UTC")
    return times.dt.total_seconds().to_numpy(), frame["value"].to_numpy(float)


def is_fall(event, date):
    change = event.change
    is_down = "level" in change.changed and change.after.mean < change.before.mean
    return is_down and abs(change.index - date) <= TOLERANCE


def planted_falls(feed, factor, places, seed=0, memory=6_000):
    """The date of each fall, after at most ``memory`` rows, and the breaks from there on."""
    seconds, values = feed
    generator = np.random.default_rng(seed)
    edges = np.linspace(len(values) // 5, len(values) - 100, places + 1).astype(int)
    for date in generator.integers(edges[:-1], edges[1:]).tolist():
        if not values[date - 30 : date + 30].all():
            date -= 80  # Madrid's own outage has nothing left to lose
        first = max(date - memory, 0)
        fallen = values[first : date + AFTER].copy()
        fallen[date - first :] *= factor
        events = of_kind(play(fallen, seconds=seconds[first : date + AFTER]), "break")
        yield date - first, [e for e in events if e.change.index >= date - first - TOLERANCE]


def falls_found(feed, factor, places, seed=0):
    """A fall to zero must be the only break. After another, the feed's own changes go on."""
    return sum(
        any(is_fall(event, date) for event in breaks) and (factor > 0 or len(breaks) == 1)
        for date, breaks in planted_falls(feed, factor, places, seed)
    )


def real_fall(folder, name):
    """Days from the fall to its alarm, and rows from there to a level break."""
    seconds, values = read_feed(folder, name)
    date = int(seconds.searchsorted(pd.Timestamp(REAL_FALLS[name], tz="UTC").timestamp()))
    events = play(values, seconds=seconds)
    found = next(event for event in of_kind(events, "break") if is_fall(event, date))
    alarm = next(event for event in events if event.id == found.alarm_id)
    return alarm.index - date, found.index - alarm.index


def new_traffic(generator, step, days=28):
    """A daily and a weekly cycle whose level is drawn anew each day, with an sd of 5%.

    The start, the shape, the noise and whether days blend into each other are drawn too.
    """
    start = generator.integers(7 * 24) * HOUR * (generator.random() < 0.5)
    seconds = start + np.arange(0, days * DAY, step)
    wave = np.cos(2 * np.pi * (seconds / DAY - 14 / 24))
    shape = 1 + 0.6 * wave if generator.random() < 0.5 else 0.2 + 2 * np.exp(2 * (wave - 1))
    levels = generator.normal(1, 0.05, days + 9)
    levels *= np.where(np.arange(days + 9) % 7 >= 5, generator.uniform(0.5, 0.8), 1)
    level = levels[seconds // DAY]
    if generator.random() < 0.5:
        level = np.interp(seconds / DAY, np.arange(days + 9) + 0.5, levels)
    mean = 500 * shape * level
    is_count = generator.random() < 0.5
    noisy = generator.poisson(mean) if is_count else mean * generator.normal(1, 0.04, len(mean))
    return MONDAY + seconds, noisy.astype(float)


def young_series(step, runs, seed=0):
    """False breaks a series in four weeks, and the share of 30% falls found, at any age."""
    generator, false, found = np.random.default_rng(seed), 0, 0
    for _ in range(runs):
        seconds, values = new_traffic(generator, step)
        false += len(of_kind(play(values, seconds=seconds), "break"))
        date = int(generator.uniform(0.5, 26) * DAY / step)
        values[date:] *= 0.7
        events = play(values[: date + AFTER], seconds=seconds[: date + AFTER])
        found += any(is_fall(event, date) for event in of_kind(events, "break"))
    return false / runs, found / runs


def read_server(folder, name):
    """Its table, and which rows are in an incident or within two hours of one."""
    frame = pd.read_csv(folder / "servers" / f"{name}.csv.gz")
    incidents = pd.read_csv(folder / "servers" / "incidents.csv").query("case == @name")
    is_near = np.zeros(len(frame), bool)
    for start, end in zip(incidents["start"], incidents["end"], strict=True):
        is_near[start - TOLERANCE : end + 1 + TOLERANCE] = True
    return frame, is_near, int(incidents["test_from"].iloc[0])


def server_breaks(folder, name):
    """Breaks per 10,000 rows outside incidents: in the labelled days, and in all."""
    frame, is_near, labelled = read_server(folder, name)
    seconds, columns = frame["time"].to_numpy(), frame.columns[1:]
    events = (play(frame[column].to_numpy(), seconds=seconds) for column in columns)
    dates = np.array([e.change.index for each in events for e in of_kind(each, "break")], int)
    dates = dates[~is_near[dates]]
    return [
        1e4 * np.count_nonzero(dates >= first) / ((~is_near[first:]).sum() * len(columns))
        for first in (labelled, 0)
    ]


def plot(feeds, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(20, 2.2 * len(feeds)), layout="tight")
    for axes, (name, values, events) in zip(figure.subplots(len(feeds)), feeds, strict=True):
        axes.plot(values, linewidth=0.4)
        axes.set_title(name, fontsize=10, pad=1)
        for event in of_kind(events, "transient"):
            axes.axvspan(event.from_index, event.to_index, color="orange", alpha=0.5)
        for event in of_kind(events, "break"):
            axes.axvline(event.change.index, color="red")
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plots", type=Path)
    options = parser.parse_args()
    folder, seed = options.folder, options.seed
    feeds = {name: read_feed(folder, name) for name in FEEDS}
    for factor in (0, 0.5):
        found = {name: falls_found(feed, factor, 8, seed) for name, feed in feeds.items()}
        print(f"Falls to {factor:.0%}, of 8 in each: {found}", flush=True)
    for name in REAL_FALLS:
        print(f"{name}: days to the alarm, and rows to the break: {real_fall(folder, name)}")
    drawn = []
    for name, (seconds, values) in feeds.items():
        events = play(values, seconds=seconds, model=VICTORIA if name.startswith("vic") else {})
        years = np.ptp(seconds) / (365.25 * DAY)
        print(f"{name}: {len(of_kind(events, 'break')) / years:.1f} breaks a year", flush=True)
        drawn.append((name, values, events))
    for step in (300, 60, 15):
        false, found = young_series(step, options.runs, seed)
        print(f"New traffic at {step} s: {false:.2f} false breaks, {found:.0%} found", flush=True)
    for path in sorted((folder / "servers").glob("*.csv.gz")):
        labelled, whole = server_breaks(folder, name := path.name.removesuffix(".csv.gz"))
        print(f"{name}: {labelled:.2f} breaks per 10,000 in the labelled days, {whole:.2f} in all")
        if options.plots:
            frame = read_server(folder, name)[0]
            columns = [(column, frame[column].to_numpy()) for column in frame.columns[1::2]]
            seconds = frame["time"].to_numpy()
            plot([(c, v, play(v, seconds=seconds)) for c, v in columns], options.plots / name)
    if options.plots:
        plot(drawn, options.plots / "seasonal")


if __name__ == "__main__":
    main()
