"""The picture of any dating result."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from detectors.numerics.compiled import Floats
from offline.core.describe import largest_first
from offline.core.results import Dating
from offline.core.wording import short_time
from offline.dating.copula.results import CopulaDating
from offline.plots import copula
from offline.plots.marks import BreakMark, draw_breaks, draw_probabilities, draw_series, extremes
from offline.plots.style import ALARM, FIT, add_legend, dress, entitle, figure_of, new_figure
from offline.plots.timeline import Timeline, timeline

_VISIBLE_PROBABILITY = 1e-3
# How often a fit may cross its own range before it is drawn thin, and before it hides the data.
_BUSY, _SOLID = 8, 80


def plot_dating(dating: Dating, axes: Axes | None = None) -> Figure:
    """The series with its regimes, breaks and intervals, over the probability of each date."""
    if axes is not None:
        _draw_series(axes, dating).mark(axes)
        return figure_of(axes)
    figure = new_figure(height_of(dating))
    draw_dating(figure, dating)
    return figure


def height_of(dating: Dating) -> float:
    """The inches that ``draw_dating`` needs."""
    if isinstance(dating, CopulaDating):
        return copula.HEIGHT
    return 5.2 if dating.probabilities else 4.2


def draw_dating(figure: FigureBase, dating: Dating, *, titled: bool = True) -> None:
    """Fill a figure, or a part of one."""
    if isinstance(dating, CopulaDating):
        copula.draw_copula(figure, dating)
        return
    heights = [3.2, 1.0] if dating.probabilities else [1.0]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes in panels:
        dress(axes)
    line = _draw_series(panels[0], dating)
    if dating.probabilities:
        _draw_probabilities(panels[1], dating, line.places[dating.sample.index])
    if titled:
        entitle(panels[0], dating.sample.inputs.name, dating.headline())
    line.mark(panels[-1])
    add_legend(figure, panels[0])


def _draw_series(axes: Axes, dating: Dating) -> Timeline:
    sample, inputs = dating.sample, dating.sample.inputs
    line = timeline(inputs.time, inputs.clock, inputs.labels)
    places, values = line.places[sample.index], sample.y + sample.cycle
    draw_series(axes, places, values)
    if dating.fitted is not None:
        _draw_regimes(axes, dating, places, dating.fitted)
    if spikes := getattr(dating, "spikes", ()):
        rows = np.searchsorted(sample.index, spikes)
        rows = rows[extremes(values[rows], 60)]
        axes.plot(places[rows], values[rows], "o", color=ALARM, mfc="none", ms=5, label="spike")
    if dating.breaks:
        draw_breaks(axes, _marks(dating, line.places), dating.breaks[0].interval.level)
    return line


def _marks(dating: Dating, places: Floats) -> list[BreakMark]:
    return [
        BreakMark(
            places[found.index],
            places[found.interval.from_index],
            places[found.interval.to_index],
            short_time(found.first_after),
        )
        for found in largest_first(dating.breaks)
    ]


def _draw_regimes(axes: Axes, dating: Dating, places: Floats, without_cycle: Floats) -> None:
    """The fit, cut at each break, in a band that makes a change of variance visible."""
    fitted = without_cycle + dating.sample.cycle
    is_solid = dating.sample.cycle.any() and _crossings(fitted) > _SOLID
    drawn = without_cycle if is_solid else fitted
    firsts = [regime.from_index for regime in dating.regimes]
    starts = np.searchsorted(dating.sample.index, firsts[1:]).astype(np.int64)
    rows = np.unique(np.concatenate([extremes(fitted), starts - 1, starts]))
    cuts = np.searchsorted(rows, starts)
    across, middle, line = (np.insert(each[rows], cuts, np.nan) for each in (places, fitted, drawn))
    label = "fitted, less its cycle" if is_solid else "fitted"
    axes.plot(across, line, color=FIT, lw=0.8 if _crossings(drawn) > _BUSY else 1.8, label=label)
    if dating.regimes:
        sds = np.array([regime.residual_sd for regime in dating.regimes])
        own = sds[np.searchsorted(firsts, dating.sample.index[rows], side="right") - 1]
        reach = np.insert(2 * own, cuts, np.nan)
        axes.fill_between(
            across, middle - reach, middle + reach, color=FIT, alpha=0.1, lw=0, label="±2 sd"
        )


def _crossings(values: Floats) -> float:
    return float(np.abs(np.diff(values)).sum() / (np.ptp(values) or 1.0))


def _draw_probabilities(axes: Axes, dating: Dating, places: Floats) -> None:
    shown, heights = [], []
    for chances in dating.probabilities:
        rows = np.flatnonzero(chances >= _VISIBLE_PROBABILITY * chances.max())
        rows = rows[extremes(chances[rows], 300)]
        shown.append(places[rows])
        heights.append(chances[rows])
    draw_probabilities(axes, np.concatenate(shown), np.concatenate(heights), len(places))
