"""The picture of an event's effect."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from detectors.numerics.compiled import Floats
from offline.plots import style
from offline.plots.marks import draw_series, extremes
from offline.plots.timeline import Timeline, timeline
from offline.prediction.results import Effect
from offline.regimes.estimates import Path

_HEIGHT, _MOST_PLOTTED = 5.6, 8


def plot_effect(effect: Effect, axes: Axes | None = None) -> Figure:
    """Both panels in a new figure, or the series and its counterfactual on the user's axes."""
    if axes is None:
        return plot_effects([effect])
    _draw_comparison(axes, effect).mark(axes)
    return style.figure_of(axes)


def plot_effects(effects: Sequence[Effect]) -> Figure:
    """The first few, each against its counterfactual and over the running total of the gap."""
    effects = effects[:_MOST_PLOTTED]
    figure = style.new_figure(_HEIGHT * len(effects))
    for part, effect in zip(
        figure.subfigures(len(effects), squeeze=False)[:, 0], effects, strict=True
    ):
        top, bottom = part.subplots(2, sharex=True, height_ratios=[2.0, 1.0])
        style.dress(top)
        style.dress(bottom)
        line = _draw_comparison(top, effect)
        _draw_path(bottom, line.places[effect.index], effect.cumulative, effect.level)
        bottom.axhline(0, color=style.MUTED, linewidth=0.8)
        style.caption(bottom, "The effect so far, in total")
        style.entitle(top, effect.sample.inputs.name, effect.headline())
        line.mark(bottom)
        style.add_legend(part, top)
    return figure


def _draw_comparison(axes: Axes, effect: Effect) -> Timeline:
    sample, inputs = effect.sample, effect.sample.inputs
    line = timeline(inputs.time, inputs.clock, inputs.labels)
    is_log = sample.model.log and not sample.model.difference
    draw_series(axes, line.places[sample.index], np.exp(sample.y) if is_log else sample.y)
    _draw_path(axes, line.places[effect.index], effect.counterfactual, effect.level)
    return line


def _draw_path(axes: Axes, places: Floats, path: Path, level: float) -> None:
    rows, band = extremes(path.estimate), f"{100 * level:g}% band"
    at, low, high = places[rows], path.low[rows], path.high[rows]
    axes.fill_between(at, low, high, color=style.FIT, alpha=0.15, linewidth=0, label=band)
    axes.plot(at, path.estimate[rows], color=style.FIT, linewidth=1.4, label="without the event")
    axes.axvline(places[0], color=style.BREAK, linewidth=1.1, label="event")
