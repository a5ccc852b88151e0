"""The picture of one incident: its series on one time axis, each with its expected range."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from monitor.dispatch.traces import Trace
from monitor.incidents.notices import AffectedSeries
from monitor.times.instants import SECOND
from offline.plots import style
from offline.plots.timeline import timeline

_PANEL_HEIGHT, _EXPECTED = 1.15, "#12805c"


def draw_incident(
    charted: Sequence[tuple[int, AffectedSeries, Trace]], opened_us: int, is_calendar: bool
) -> Figure:
    """``charted`` has each series with its rank."""
    figure = style.new_figure(0.7 + _PANEL_HEIGHT * len(charted))
    panels = figure.subplots(len(charted), sharex=True, squeeze=False)[:, 0]
    opened = opened_us / SECOND
    times = np.unique(np.concatenate([[opened], *(trace.times for _, _, trace in charted)]))
    line = timeline(times, is_calendar, [f"{time:.15g}" for time in times])
    for axes, (rank, affected, trace) in zip(panels, charted, strict=True):
        style.dress(axes)
        style.caption(axes, f"{rank}. {affected.name}")
        places, values = np.interp(trace.times, times, line.places), np.array(trace.values)
        band = {"color": _EXPECTED, "alpha": 0.17, "linewidth": 0, "label": "expected range"}
        axes.fill_between(places, trace.low, trace.high, **band)
        axes.plot(places, values, color=style.FIT, linewidth=0.9, label="values")
        is_out = (values < trace.low) | (values > trace.high)
        axes.plot(places[is_out], values[is_out], ".", color=style.BREAK, markersize=4)
        at = float(np.interp(opened, times, line.places))
        axes.axvline(at, color=style.ALARM, linestyle="--", linewidth=1.2, label="opened")
        axes.margins(x=0.01, y=0.1)
    line.mark(panels[-1])
    style.add_legend(figure, panels[0])
    return figure
