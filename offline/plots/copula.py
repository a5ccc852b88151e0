"""The picture of a change in dependence."""

import numpy as np
from matplotlib.figure import FigureBase

from offline.core.wording import short_time
from offline.dating.copula.results import CopulaDating
from offline.plots import style
from offline.plots.marks import BreakMark, draw_breaks, draw_series, extremes
from offline.plots.timeline import timeline

HEIGHT = 6.4


def draw_copula(figure: FigureBase, dating: CopulaDating) -> None:
    """Fill a figure, or a part of one."""
    inputs = dating.sample.inputs
    line = timeline(inputs.time, inputs.clock, inputs.labels)
    places = line.places[dating.sample.index]
    *columns, ratios = panels = figure.subplots(3, sharex=True)
    for axes in panels:
        style.dress(axes)
    for axes, sample in zip(columns, (dating.sample, dating.other), strict=True):
        draw_series(axes, places, sample.y + sample.cycle)
        axes.set_ylabel(style.literal(sample.inputs.name, 24), color=style.MUTED, size=9)
    allowed = np.flatnonzero(np.isfinite(dating.ratios))
    rows = allowed[extremes(dating.ratios[allowed])]
    ratios.plot(places[rows], dating.ratios[rows], color=style.FIT)
    ratios.set_ylim(bottom=0)
    taus = ", then ".join(f"{each.tau:.2f}" for each in dating.dependence)
    title = f"Likelihood ratio for a change at each date. Kendall's tau: {taus}"
    style.caption(ratios, title)
    for found in dating.breaks:
        at, first, last = line.places[
            [found.index, found.interval.from_index, found.interval.to_index]
        ]
        for axes in panels:
            label = short_time(found.first_after) if axes is columns[0] else ""
            draw_breaks(axes, [BreakMark(at, first, last, label)], found.interval.level)
    style.entitle(columns[0], f"{inputs.name} and {dating.other.inputs.name}", dating.headline())
    line.mark(ratios)
    style.add_legend(figure, columns[0])
