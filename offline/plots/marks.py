"""What is drawn over a time axis: a series of any length, and its breaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from detectors.numerics.compiled import Floats, Integers
from offline.plots.style import BREAK, SERIES, caption, literal

# More buckets than a plot has pixels across.
BUCKETS = 1500
_CHARACTERS_ACROSS = 135


@dataclass(frozen=True)
class BreakMark:
    """A break's place on the axis, the ends of its interval, and its label."""

    at: float
    first: float
    last: float
    label: str


def extremes(values: Floats, buckets: int = BUCKETS) -> Integers:
    """The rows that hold each bucket's lowest and highest value: thinning that keeps spikes.

    >>> extremes(np.array([0.0, 9, 1, 1, 2, -5, 2, 2, 3]), 2).tolist()
    [0, 1, 5, 8]
    """
    if len(values) <= 2 * buckets:
        return np.arange(len(values))
    width = -(-len(values) // buckets)
    table = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(len(table)) * width
    rows = [starts + table.argmin(axis=1), starts + table.argmax(axis=1), [0, len(values) - 1]]
    return np.unique(np.concatenate(rows))


def draw_series(axes: Axes, places: Floats, values: Floats) -> None:
    """The observations as a line, with dots while they are few."""
    rows = extremes(values)
    axes.plot(
        places[rows],
        values[rows],
        color=SERIES,
        linewidth=1.1 if len(rows) < 500 else 0.7,
        marker="o" if len(rows) <= 120 else "",
        markersize=2.5,
        label="observed",
    )
    if len(places) and places.min() < places.max():
        margin = 0.008 * np.ptp(places)
        axes.set_xlim(places.min() - margin, places.max() + margin)


def draw_breaks(axes: Axes, marks: Sequence[BreakMark], level: float) -> None:
    """A line and a shaded interval for each break. Earlier marks have first claim to a label."""
    upright = axes.get_xaxis_transform()
    width = 1.3 if len(marks) < 30 else 0.5
    places = [mark.at for mark in marks]
    axes.vlines(places, 0, 1, transform=upright, color=BREAK, lw=width, zorder=1.5, label="break")
    axes.broken_barh(
        [(mark.first, mark.last - mark.first) for mark in marks],
        (0, 1),
        transform=upright,
        color=BREAK,
        alpha=0.13,
        linewidth=0,
        label=f"{100 * level:g}% interval",
    )
    left, right = axes.get_xlim()
    taken: list[tuple[float, float]] = []
    for mark in marks:
        text = literal(mark.label, 32)
        half = (len(text) + 2) / _CHARACTERS_ACROSS / 2
        middle = min(max((mark.at - left) / (right - left), half), 1 - half)
        if all(abs(middle - other) >= half + reach for other, reach in taken):
            axes.text(
                middle, 1.012, text, transform=axes.transAxes, ha="center", color=BREAK, size=8.5
            )
            taken.append((middle, half))


def draw_probabilities(axes: Axes, places: Floats, chances: Floats, rows: int) -> None:
    """A bar for each possible date, in a series of so many ``rows``."""
    axes.vlines(places, 0, chances, color=BREAK, linewidth=float(np.clip(400 / rows, 1.2, 5.0)))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    caption(axes, "Probability that the new regime starts here")
