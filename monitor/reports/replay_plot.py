"""The picture of one replayed series."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from monitor.events import BreakEvent, Event, TransientEvent
from monitor.reports.recording import Outline
from offline.plots import style
from offline.plots.marks import BreakMark, draw_breaks, draw_probabilities, draw_series
from offline.plots.timeline import timeline

HEIGHT = 4.8

Place = Callable[[int], float]


def draw_replay(
    figure: FigureBase, outline: Outline, events: Sequence[Event], is_calendar: bool
) -> Axes:
    """The values with alarms and estimated dates marked apart. Returns the axes to entitle."""
    breaks = [each for each in events if isinstance(each, BreakEvent)]
    heights = [3.2, 0.9] if breaks else [1.0]
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for each in panels:
        style.dress(each)
    axes: Axes = panels[0]
    line, indices = (
        timeline(np.array(outline.seconds), is_calendar, outline.labels),
        np.array(outline.indices),
    )

    def place(index: int) -> float:
        return float(np.interp(index, indices, line.places))

    draw_series(axes, line.places, np.array(outline.values))
    if breaks:
        draw_breaks(axes, [_mark(each, place) for each in breaks], breaks[0].change.interval.level)
        dates = [date for each in breaks for date in each.dates]
        places = np.array([place(date.index) for date in dates])
        draw_probabilities(
            panels[1], places, np.array([date.probability for date in dates]), outline.rows
        )
    _draw_episodes(axes, events, place)
    line.mark(panels[-1])
    style.add_legend(figure, axes)
    return axes


def _mark(event: BreakEvent, place: Place) -> BreakMark:
    change, span = event.change, event.change.interval
    return BreakMark(
        place(change.index), place(span.from_index), place(span.to_index), change.first_after
    )


def _draw_episodes(axes: Axes, events: Sequence[Event], place: Place) -> None:
    """Transients as bands; alarms along the top, hollow if they came to nothing."""
    upright = axes.get_xaxis_transform()
    spans = [
        (place(each.from_index), place(each.to_index) - place(each.from_index))
        for each in events
        if isinstance(each, TransientEvent)
    ]
    if spans:
        axes.broken_barh(
            spans, (0, 1), transform=upright, color=style.TRANSIENT, alpha=0.25, label="transient"
        )
    dismissed = {each.alarm_id for each in events if each.kind == "dismissed"}
    for label, fill, is_dismissed in (
        ("alarm", style.ALARM, False),
        ("dismissed alarm", "white", True),
    ):
        places = [
            place(each.index)
            for each in events
            if each.kind == "alarm" and (each.id in dismissed) == is_dismissed
        ]
        if places:
            axes.plot(
                places,
                [0.975] * len(places),
                "v",
                transform=upright,
                color=style.ALARM,
                mfc=fill,
                label=label,
            )
    axes.margins(y=0.1)
