"""The picture of a battery of tests."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from offline.core.sample import Sample
from offline.core.tables import probability
from offline.plots import style
from offline.stability.results import Battery, Process, StabilityTest

# These have the same path as sup-F.
_AVERAGES = ("ave-f", "exp-f")


def plot_battery(battery: Battery) -> Figure:
    """The series, each test's path against its 5% bounds, and every p-value."""
    sample = battery.sample
    drawn = [test for test in battery if test.process and not test.name.startswith(_AVERAGES)]
    heights = [1.6] * (1 + len(drawn)) + [0.5 + 0.2 * len(battery)]
    figure = style.new_figure(sum(heights) + 0.3)
    *paths, p_values = figure.subplots(len(heights), height_ratios=heights)
    for axes in figure.axes:
        style.dress(axes)
    paths[0].plot(sample.y, color=style.SERIES, linewidth=1)
    style.caption(paths[0], sample.describe())
    for axes, test in zip(paths[1:], drawn, strict=True):
        if test.process:
            _draw_process(axes, test, test.process)
    for axes in paths:
        _time_axis(axes, sample)
    _draw_p_values(p_values, battery)
    return figure


def _time_axis(axes: Axes, sample: Sample) -> None:
    def format_tick(position: float, _: object) -> str:
        label = sample.label(int(position)) if 0 <= position < sample.n else ""
        return style.literal(label)

    axes.set_xlim(0, sample.n)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(format_tick))


def _draw_process(axes: Axes, test: StabilityTest, process: Process) -> None:
    positions = process.first + np.arange(len(process.values))
    axes.plot(positions, process.values, color=style.FIT, linewidth=1.2)
    for bound in (process.lower, process.upper):
        if bound is not None:
            axes.plot(
                positions, np.broadcast_to(bound, len(positions)), "--", color=style.BREAK, lw=1
            )
    if test.position is not None and test.rejects():
        axes.axvline(test.position, color=style.SERIES, linewidth=0.8)
    style.caption(axes, f"{test.name}: {test.looks_for}")


def _draw_p_values(axes: Axes, battery: Battery) -> None:
    for row, test in enumerate(battery):
        place = max(test.p_value or 0.0, 1e-4), row
        axes.plot(*place, "o", color=style.BREAK if test.rejects() else style.FIT, clip_on=False)
        axes.annotate(probability(test.p_value), place, (7, -3), textcoords="offset points", size=8)
    axes.axvline(0.05, linestyle="--", color=style.BREAK, linewidth=1)
    axes.set(xscale="log", xlim=(8e-5, 2), ylim=(len(battery) - 0.5, -0.5))
    axes.set_yticks(range(len(battery)), [test.name for test in battery])
    style.caption(axes, "p-values (dashed lines mark the 5% level)")
