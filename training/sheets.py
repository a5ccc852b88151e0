"""Draws the scoreboard's curves, and sheets of missed incidents and other pages."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from training.bands import Band, best_band
from training.cases import Case
from training.judging import Tally

_ROWS, _COLUMNS = 7, 6
_BEFORE, _AFTER = 150, 60
_SERIES_DRAWN = 8


def draw_curves(
    curves: dict[str, dict[str, list[Tally]]], bands: dict[str, dict[Band, Tally]], path: Path
) -> None:
    """For each set: each model over the budgets, and the best band at each rate."""
    figure = Figure(figsize=(3.6 * len(curves), 3.8), layout="constrained")
    rates = np.geomspace(0.02, 10, 80)
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (name, models) in zip(panels, curves.items(), strict=True):
        for model, tallies in models.items():
            points = [(max(each.rate, rates[0]), 100 * each.share) for each in tallies]
            axes.plot(*zip(*points, strict=True), marker="o", markersize=4, label=model)
        shares = [100 * best_band(bands[name], rate) for rate in rates]
        axes.step(rates, shares, where="post", color="grey", label="best band")
        axes.set(title=name, xscale="log", xlabel="other pages a week", ylim=(0, 100))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("incidents caught, %")
    panels[0].legend(loc="upper left", fontsize=8)
    figure.savefig(path, dpi=90)


def _draw_moment(axes: Axes, case: Case, row: int) -> None:
    """The series that stray furthest there, each scaled to its own range."""
    first, end = max(row - _BEFORE, 0), min(row + _AFTER, len(case.seconds))
    values = np.ma.masked_invalid(case.values[first:end])
    centred = values - values.mean(axis=0)
    stray = abs(centred[max(row - first - 3, 0) : row - first + 12]).max(axis=0)
    chosen = np.argsort(-(stray / (abs(centred).mean(axis=0) + 1e-12)).filled(0))[:_SERIES_DRAWN]
    if case.values.shape[1] > 1:
        values = centred[:, chosen] / (values.ptp(axis=0)[chosen] + 1e-12) - np.arange(len(chosen))
    axes.plot(np.arange(first, end), values, linewidth=0.7)
    for each in case.troubles:
        if each.first < end and each.last >= first:
            axes.axvspan(max(each.first, first), min(each.last, end), color="orange", alpha=0.25)
    axes.axvline(row, color="red", linewidth=0.6, alpha=0.6)
    axes.set_title(f"{case.name.split('/')[-1][:24]}, row {row}", fontsize=8)
    axes.tick_params(labelsize=6, labelbottom=False)


def draw_sheet(moments: list[tuple[Case, int]], title: str, path: Path) -> None:
    """An even sample of them. Labelled incidents are orange."""
    shown = moments[:: -(-len(moments) // (_ROWS * _COLUMNS)) or 1]
    rows = max(-(-len(shown) // _COLUMNS), 1)
    figure = Figure(figsize=(3 * _COLUMNS, 1.9 * rows + 0.4), layout="constrained")
    figure.suptitle(f"{title}: {len(shown)} of {len(moments)}")
    for number, (case, row) in enumerate(shown, 1):
        _draw_moment(figure.add_subplot(rows, _COLUMNS, number), case, row)
    figure.savefig(path, dpi=80)
