"""The picture of a battery of tests."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from offline.core.sample import Sample
from offline.core.tables import probability
from offline.core.wording import short_time
from offline.plots import style
from offline.stability.results import Battery, Process, StabilityTest

# These have the same path as sup-F.
_AVERAGES = ("ave-f", "exp-f")


def plot_battery(battery: Battery, axes: Axes | None = None) -> Figure:
    """The series, each test's path against its 5% bounds, and every p-value."""
    if axes is None:
        return plot_batteries([battery])
    test, *others = battery
    if test.process and not others:
        _draw_process(axes, test, test.process)
        _time_axis(axes, battery.sample)
    else:
        _draw_p_values(axes, battery)
    return style.figure_of(axes)


def plot_batteries(batteries: Sequence[Battery]) -> Figure:
    """One under the other."""
    heights = [sum(_heights(each)) + 0.3 for each in batteries]
    figure = style.new_figure(sum(heights))
    parts = figure.subfigures(len(batteries), squeeze=False, height_ratios=heights)[:, 0]
    for part, battery in zip(parts, batteries, strict=True):
        _draw(part, battery)
    return figure


def _with_paths(battery: Battery) -> list[StabilityTest]:
    return [test for test in battery if test.process and not test.name.startswith(_AVERAGES)]


def _heights(battery: Battery) -> list[float]:
    return [1.6] * (1 + len(_with_paths(battery))) + [0.5 + 0.2 * len(battery)]


def _draw(figure: FigureBase, battery: Battery) -> None:
    sample, drawn, heights = battery.sample, _with_paths(battery), _heights(battery)
    *paths, p_values = figure.subplots(len(heights), height_ratios=heights)
    for axes in (*paths, p_values):
        style.dress(axes)
    paths[0].plot(sample.y, color=style.SERIES, linewidth=1)
    style.caption(paths[0], sample.describe())
    for axes, test in zip(paths[1:], drawn, strict=True):
        if test.process:
            _draw_process(axes, test, test.process)
    for axes in paths:
        _time_axis(axes, sample)
    _draw_p_values(p_values, battery)


def _time_axis(axes: Axes, sample: Sample) -> None:
    def format_tick(position: float, _: object) -> str:
        label = sample.label(int(position)) if 0 <= position < sample.n else ""
        return style.literal(short_time(label))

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
        if test.p_value is None or np.isnan(test.p_value):
            continue
        place = max(test.p_value, 1e-4), row
        axes.plot(*place, "o", color=style.BREAK if test.rejects() else style.FIT, clip_on=False)
        axes.annotate(probability(test.p_value), place, (7, -3), textcoords="offset points", size=8)
    axes.axvline(0.05, linestyle="--", color=style.BREAK, linewidth=1)
    axes.set(xscale="log", xlim=(8e-5, 2), ylim=(len(battery) - 0.5, -0.5))
    axes.set_yticks(range(len(battery)), [test.name for test in battery])
    style.caption(axes, "p-values (dashed lines mark the 5% level)")
