"""Events on the real feeds of the Numenta Anomaly Benchmark, against its labelled windows.

``python -m benchmarks.alarms.real_feeds FOLDER [--plot FILE]``; FOLDER holds windows.json.
An event is placed at its alarm.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support.playing import of_kind, play


def read_feeds(folder):
    for name, windows in json.loads((folder / "windows.json").read_text()).items():
        if name.startswith("real"):
            frame = pd.read_csv(folder / name, parse_dates=["timestamp"])
            times = frame["timestamp"]
            masks = [times.between(start, end).to_numpy() for start, end in windows]
            seconds = (times - pd.Timestamp(0)).dt.total_seconds().to_numpy()
            yield name, seconds, frame["value"].to_numpy(float), masks


def reported(events):
    """The alarm's position and the verdict, for each break and transient."""
    alarms = {event.id: event.index for event in of_kind(events, "alarm")}
    return [(alarms[event.alarm_id], event) for event in of_kind(events, "break", "transient")]


def score(feeds, positions):
    """Windows touched, windows in all, and events per 10,000 rows outside them."""
    touched = windows = outside = rows = 0
    for (_, _, values, masks), found in zip(feeds, positions, strict=True):
        is_outside = ~np.any([np.zeros(len(values), bool), *masks], axis=0)
        touched += sum(mask[found].any() for mask in masks)
        windows, rows = windows + len(masks), rows + is_outside.sum()
        outside += is_outside[found].sum()
    return touched, windows, 1e4 * outside / rows


def plot(feeds, events, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(22, 24), layout="tight")
    panels = figure.subplots(-(-len(feeds) // 2), 2).T.ravel()
    for axes, (name, _, values, masks), found in zip(panels, feeds, events, strict=False):
        axes.plot(values, linewidth=0.4)
        axes.set_title(name, fontsize=10, pad=1)
        for mask in masks:
            axes.axvspan(*np.flatnonzero(mask)[[0, -1]], color="grey", alpha=0.2)
        for position, event in reported(found):
            axes.axvline(position, color="red" if event.kind == "break" else "orange", alpha=0.7)
    figure.savefig(path, dpi=85)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    from benchmarks.alarms.peers import PEERS

    feeds = list(read_feeds(options.folder))
    events = [play(values, seconds=seconds) for _, seconds, values, _ in feeds]
    found = {
        "breaks and transients": [[at for at, _ in reported(one)] for one in events],
        "breaks": [[at for at, e in reported(one) if e.kind == "break"] for one in events],
        "alarms": [[event.index for event in of_kind(one, "alarm")] for one in events],
    }
    found |= {name: [peer(feed[2]) for feed in feeds] for name, peer in PEERS.items()}
    for name, positions in found.items():
        touched, windows, rate = score(feeds, positions)
        print(f"| {name} | {touched} of {windows} | {rate:.1f} |")
    if options.plot:
        plot(feeds, events, options.plot)


if __name__ == "__main__":
    main()
