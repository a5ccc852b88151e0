"""The picture of each regime model: the series, over what was estimated along it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import PercentFormatter

from detectors.numerics.compiled import Floats
from offline.plots import style
from offline.plots.marks import BUCKETS, draw_series, extremes
from offline.plots.timeline import Timeline, timeline
from offline.regimes.estimates import Path
from offline.regimes.intervention.results import Intervention
from offline.regimes.markov.results import MarkovSwitching
from offline.regimes.paths import WindowPaths
from offline.regimes.results import FittedModel
from offline.regimes.tvp.results import TimeVarying

_REGIME_COLOURS = (style.ALARM, style.TRANSIENT, style.BREAK, "#7a4fc9", "#5c8a1e", style.MUTED)
_SERIES_HEIGHT, _PANEL_HEIGHT, _MARGINS = 2.2, 1.5, 1.3
_MOST_PANELS = 12

# Draws on an axis, given the place of each of the result's rows.
Panel = Callable[[Axes, Floats], None]


def plot_fit(fit: FittedModel, axes: Axes | None = None) -> Figure:
    """All panels in a new figure, or the most telling one on the user's axes."""
    if axes is None:
        return plot_fits([fit])
    inputs = fit.sample.inputs
    line = timeline(inputs.time, inputs.clock, inputs.labels)
    if isinstance(fit, MarkovSwitching | Intervention):
        _draw_series(axes, fit, line)
    else:
        name = fit.sample.x_names[-1]
        _panels(fit)[name](axes, line.places[fit.index])
        style.caption(axes, name)
    line.mark(axes)
    return style.figure_of(axes)


def plot_fits(fits: Sequence[FittedModel]) -> Figure:
    """One under the other."""
    panels = [dict(list(_panels(fit).items())[:_MOST_PANELS]) for fit in fits]
    heights = [_SERIES_HEIGHT + _PANEL_HEIGHT * len(each) + _MARGINS for each in panels]
    figure = style.new_figure(sum(heights))
    parts = figure.subfigures(len(fits), squeeze=False, height_ratios=heights)[:, 0]
    for part, fit, own in zip(parts, fits, panels, strict=True):
        _draw(part, fit, own)
    return figure


def _draw(figure: FigureBase, fit: FittedModel, panels: Mapping[str, Panel]) -> None:
    inputs = fit.sample.inputs
    heights = [_SERIES_HEIGHT] + [_PANEL_HEIGHT] * len(panels)
    top, *others = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    line = timeline(inputs.time, inputs.clock, inputs.labels)
    places = line.places[fit.index]
    style.dress(top)
    _draw_series(top, fit, line)
    for axes, (title, panel) in zip(others, panels.items(), strict=True):
        style.dress(axes)
        style.caption(axes, title)
        panel(axes, places)
    style.entitle(top, inputs.name, fit.headline())
    line.mark(others[-1])
    style.add_legend(figure, top if isinstance(fit, MarkovSwitching | Intervention) else others[0])


def _draw_series(axes: Axes, fit: FittedModel, line: Timeline) -> None:
    sample, places = fit.sample, line.places[fit.index]
    draw_series(axes, line.places[sample.index], sample.y + sample.cycle)
    cycle = np.interp(fit.index, sample.index, sample.cycle)
    if isinstance(fit, MarkovSwitching):
        _shade_regimes(axes, fit, places)
        _line(axes, places, fit.fitted + cycle, color=style.FIT, label="fitted")
    elif isinstance(fit, Intervention):
        _draw_event(axes, fit, places, fit.baseline + cycle)


def _panels(fit: FittedModel) -> dict[str, Panel]:
    band = partial(_draw_band, level=fit.level)
    if isinstance(fit, MarkovSwitching):
        return {
            f"Probability of regime {regime}: smoothed (area) and filtered (line)": partial(
                _draw_probability, fit=fit, regime=regime
            )
            for regime in range(1 if len(fit.transitions) == 2 else len(fit.transitions))
        }
    if isinstance(fit, Intervention):
        return {f"Effect, with its {100 * fit.level:g}% band": partial(band, path=fit.effect_path)}
    if isinstance(fit, TimeVarying):
        return {
            name: partial(band, path=path, filtered=fit.filtered[name].estimate)
            for name, path in fit.smoothed.items()
        }
    assert isinstance(fit, WindowPaths)
    panels: dict[str, Panel] = {
        name: partial(band, path=path) for name, path in fit.coefficients.items()
    }
    for name, path in fit.correlations.items():
        panels[f"Correlation with {name}"] = partial(band, path=path)
        panels[f"Covariance with {name}"] = partial(
            _line, values=fit.covariances[name], color=style.FIT
        )
    return panels


def _line(axes: Axes, places: Floats, values: Floats, **look: Any) -> None:
    rows = extremes(values)
    look.setdefault("linewidth", 1.5)
    axes.plot(places[rows], values[rows], **look)


def _draw_band(
    axes: Axes, places: Floats, path: Path, level: float, filtered: Floats | None = None
) -> None:
    rows, label = extremes(path.estimate), f"{100 * level:g}% band"
    low, high = path.low[rows], path.high[rows]
    axes.fill_between(places[rows], low, high, color=style.FIT, alpha=0.15, lw=0, label=label)
    if filtered is not None:
        _line(axes, places, filtered, color=style.ALARM, linewidth=0.8, label="filtered")
    name = "estimate" if filtered is None else "smoothed"
    _line(axes, places, path.estimate, color=style.FIT, label=name)
    # The shortest windows have bands so wide that they would flatten the rest.
    widths = high - low
    if np.isfinite(widths).any() and (usual := np.nanpercentile(widths, 75)) > 0:
        shown = widths <= 2.5 * usual
        bottom, top = low[shown].min(), high[shown].max()
        if bottom < top:
            axes.set_ylim(bottom - 0.1 * (top - bottom), top + 0.1 * (top - bottom))


def _colour(regime: int) -> str:
    return _REGIME_COLOURS[regime % len(_REGIME_COLOURS)]


def _shade_regimes(axes: Axes, fit: MarkovSwitching, places: Floats) -> None:
    stride = max(len(places) // (2 * BUCKETS), 1)
    places, likeliest = places[::stride], fit.smoothed[::stride].argmax(axis=1)
    for regime in range(len(fit.transitions)):
        axes.fill_between(
            places,
            likeliest == regime,
            step="mid",
            transform=axes.get_xaxis_transform(),
            color=_colour(regime),
            alpha=0.16,
            linewidth=0,
            label=f"regime {regime}",
        )


def _draw_probability(axes: Axes, places: Floats, fit: MarkovSwitching, regime: int) -> None:
    smoothed = fit.smoothed[:, regime]
    rows = extremes(smoothed)
    axes.fill_between(places[rows], smoothed[rows], color=_colour(regime), alpha=0.55, linewidth=0)
    _line(axes, places, fit.filtered[:, regime], color=style.INK, linewidth=0.6)
    axes.set_ylim(0, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))


def _draw_event(axes: Axes, fit: Intervention, places: Floats, baseline: Floats) -> None:
    start = int(np.searchsorted(fit.index, fit.at_index))
    axes.axvline(places[start], color=style.BREAK, linewidth=1.1, label="event")
    if not fit.order[1]:
        _line(axes, places, baseline + fit.effect_path.estimate, color=style.FIT, label="fitted")
    after = slice(start - 1, None)
    look = {"color": style.TRANSIENT, "linestyle": "--", "label": "without the event"}
    _line(axes, places[after], baseline[after], linewidth=1.1, **look)
