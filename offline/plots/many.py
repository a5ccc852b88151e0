"""The pictures of many series: when each broke, and the breaks that they share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from offline.dating.common.result import CommonBreaks
from offline.dating.many import Datings, series_breaks
from offline.plots import style
from offline.plots.dating import draw_dating, plot_dating
from offline.plots.marks import BUCKETS
from offline.plots.timeline import timeline

_MOST_NAMES, _LINE_HEIGHT = 60, 0.13
_MARKS = {1: ("^", style.BREAK, "up"), -1: ("v", style.FIT, "down"), 0: ("o", style.ALARM, "other")}


def plot_datings(datings: Datings, axes: Axes | None = None) -> Figure:
    """The series that broke, in the order of their first breaks."""
    every = sorted(series_breaks(datings), key=lambda each: each.times[0])
    lines = {name: i for i, name in enumerate(dict.fromkeys(each.series for each in every))}
    if is_own := axes is None:
        axes = style.new_figure(_height(len(lines)) + 1.4).subplots()
        style.dress(axes)
    assert axes is not None
    labels: dict[float, str] = {}
    for inputs in (each.sample.inputs for each in datings.values()):
        # A few rows of every series and the dates of its breaks are all that the axis needs.
        rows = np.unique(np.linspace(0, len(inputs.y) - 1, min(len(inputs.y), 200)).astype(int))
        labels |= dict(zip(inputs.exact_time[rows].tolist(), inputs.stamps(rows)[0], strict=True))
    labels |= {each.times[0]: each.found.first_after for each in every}
    times = np.array(sorted(time for time in labels if np.isfinite(time)) or [0.0])
    line = timeline(times, inputs.clock, [labels.get(time, "") for time in times.tolist()])
    for sign, (marker, colour, label) in _MARKS.items():
        if own := [each for each in every if each.sign == sign]:
            at, first, last = np.interp([each.times for each in own], times, line.places).T
            rows = np.array([lines[each.series] for each in own])
            axes.hlines(rows, first, last, color=colour, alpha=0.35, linewidth=2.5)
            axes.plot(at, rows, marker, color=colour, markersize=4.5, label=label)
    _name_lines(axes, [*lines])
    if line.places[0] < line.places[-1]:
        margin = 0.01 * np.ptp(line.places)
        axes.set_xlim(line.places[0] - margin, line.places[-1] + margin)
    line.mark(axes)
    if is_own:
        style.entitle(axes, "When the series broke", f"{datings.headline()}; bars are intervals")
        style.add_legend(axes.figure, axes)
    return style.figure_of(axes)


def plot_common(dating: CommonBreaks, axes: Axes | None = None) -> Figure:
    """Under the mean, a line of colour for each series, in the order of their moves."""
    if axes is not None:
        return plot_dating(dating, axes)
    heights = [3.8, _height(len(dating.series)) + 0.8]
    figure = style.new_figure(sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    draw_dating(top, dating)
    sample, values, axes = dating.sample, dating._deviations, bottom.subplots()
    style.dress(axes)
    at = np.searchsorted(sample.index, dating.indices).astype(np.int64)
    order = (
        np.argsort(-np.nansum(values[at[0] :], axis=0)) if len(at) else np.arange(values.shape[1])
    )
    line = timeline(sample.inputs.time, sample.inputs.clock, sample.inputs.labels)
    places, stride = line.places[sample.index], sample.n // BUCKETS + 1
    axes.pcolormesh(
        places[::stride],
        np.arange(len(order)),
        values[::stride, order].T,
        cmap="RdBu_r",
        vmin=-3,
        vmax=3,
        shading="nearest",
        rasterized=True,
    )
    axes.vlines(places[at], -0.5, len(order) - 0.5, color=style.INK, linewidth=1)
    _name_lines(axes, [dating.series[i] for i in order])
    line.mark(axes)
    style.caption(axes, "Each series less its fit without breaks, in sds: red is above, blue below")
    return figure


def _height(lines: int) -> float:
    return max(_LINE_HEIGHT * min(lines, _MOST_NAMES), 1.5)


def _name_lines(axes: Axes, names: list[str]) -> None:
    shown = range(0, len(names), (len(names) - 1) // _MOST_NAMES + 1 or 1)
    axes.set_yticks(shown, [style.literal(names[i], 28) for i in shown], size=7.5)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
