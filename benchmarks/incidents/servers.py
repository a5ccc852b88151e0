"""Labelled incidents on production servers: ``python -m benchmarks.incidents.servers``.

An incident is caught if a page opens within its labelled rows. Every page outside them, in the 15
days that have labels, is another page.
"""

import argparse
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import breakline
from benchmarks.incidents.playing import DATA

HALVES = {"tuned on": ("omi-1", "omi-5", "omi-9"), "held out": ("omi-3", "omi-7", "omi-11")}
ROWS_A_WEEK = 2_016


@dataclass
class Score:
    labelled: int = 0
    delays: list = field(default_factory=list)
    named: int = 0
    others: int = 0
    weeks: float = 0.0

    def add(self, frame, labels, notices):
        first = labels["test_from"].iloc[0]
        row_at = dict(zip(frame["time"] * 1_000_000, range(len(frame)), strict=True))
        pages = {row_at[n.time_us]: n for n in notices if n.state == "open"}
        others = {row for row in pages if row >= first}
        for label in labels.itertuples():
            if inside := [row for row in pages if label.start <= row <= label.end]:
                self.delays.append(inside[0] - label.start)
                self.named += pages[inside[0]].series[0].name in label.metrics.split()
                others -= set(inside)
        self.labelled += len(labels)
        self.others += len(others)
        self.weeks += (len(frame) - first) / ROWS_A_WEEK

    def __str__(self):
        caught = len(self.delays)
        return (
            f"{caught} of {self.labelled} | {np.median(self.delays):g} | "
            f"{self.others / self.weeks:.2f} | {self.named} of {caught}"
        )


def play(case, folder=DATA / "servers"):
    frame = pd.read_csv(folder / f"{case}.csv.gz")
    labels = pd.read_csv(folder / "incidents.csv").query("case == @case")
    return frame, labels, breakline.replay(frame).notices


def plot(frame, labels, notices, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(20, 11), layout="constrained")
    axes, shown = figure.subplots(), frame.iloc[labels["test_from"].iloc[0] :, 1:]
    axes.plot(shown - np.arange(shown.shape[1]), linewidth=0.5)
    for label in labels.itertuples():
        axes.axvspan(label.start, label.end, color="orange", alpha=0.3)
    opened = {}
    for notice in notices:
        row = np.searchsorted(frame["time"], notice.time_us // 1_000_000)
        if notice.state == "open":
            axes.axvline(opened.setdefault(notice.id, row), color="red", linewidth=0.7)
        elif notice.state == "resolved":
            axes.hlines(1.3, opened[notice.id], row, color="red", linewidth=6)
    axes.set(xlim=shown.index[[0, -1]], title="Labelled incidents in orange, Breakline's in red")
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", metavar="FOLDER", help="draw each server there")
    folder, total = parser.parse_args().plots, Score()
    print("| Servers | Caught | Median delay | Other pages a week | First series is labelled |")
    for half, cases in HALVES.items():
        score = Score()
        for case in cases:
            played = play(case)
            score.add(*played)
            total.add(*played)
            if folder:
                plot(*played, f"{folder}/{case}.png")
        print(f"| {half} | {score} |", flush=True)
    print(f"| all | {total} |")


if __name__ == "__main__":
    main()
