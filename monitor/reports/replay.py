"""The report and the plot of ``replay``."""

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from monitor.events import BreakEvent, Event
from monitor.reports.files import save_figure, save_page
from monitor.reports.methods import INCIDENTS, INDEX, REPLAY
from monitor.reports.page import MOST_FINDINGS, MOST_PLOTS, Section, embedded, render
from monitor.reports.recording import Outline, Recording, labels_at, outlines
from monitor.reports.replay_plot import HEIGHT, draw_replay
from monitor.reports.totals import event_totals
from monitor.sources.stream import Stream
from offline.core.tables import Table, probability
from offline.core.wording import counted, short_time
from offline.plots.style import entitle, new_figure

log = logging.getLogger(__name__)

_MOST_SECTIONS = 200


class ReplayReport:
    """A finished replay. The stream must still be open, as its values are read once more.

    ``lengths`` has each series' observations, and ``unwatched`` says why one never left warm-up.
    """

    def __init__(
        self,
        stream: Stream,
        recording: Recording,
        lengths: Mapping[str, int],
        unwatched: Mapping[str, str],
    ) -> None:
        self._recording, self._unwatched = recording, unwatched
        self._is_calendar, self._observations = stream.is_calendar, stream.observations
        counts = recording.counts
        self._names = sorted(
            stream.names, key=lambda name: (-counts[name]["break"], -counts[name].total())
        )
        plotted = {name: lengths.get(name, 0) for name in self._names[:MOST_PLOTS]}
        self._outlines = outlines(stream.batches(), plotted)
        ends = {
            name: _interval_ends(recording.events[name]) for name in self._names[:_MOST_SECTIONS]
        }
        self._times = labels_at(stream.batches(), {name: at for name, at in ends.items() if at})

    def write_plot(self, path: Path) -> None:
        """One picture, with a part for each series."""
        shown = len(self._outlines)
        if shown < len(self._names):
            log.warning(
                "the plot shows %d of %d series, those with most breaks", shown, len(self._names)
            )
        figure = new_figure(HEIGHT * shown)
        parts = figure.subfigures(shown, squeeze=False)[:, 0]
        for part, (name, outline) in zip(parts, self._outlines.items(), strict=True):
            axes = draw_replay(part, outline, self._recording.events[name], self._is_calendar)
            found = self._unwatched.get(name) or event_totals(self._recording.counts[name])
            entitle(axes, name, f"Replay of {counted(outline.rows, 'row')}: {found}")
        save_figure(figure, path)

    def write_report(self, path: Path, first: Sequence[Section] = (), incidents: int = 0) -> None:
        """One page: the ``first`` sections, on its incidents, and then one for each series."""
        names = self._names
        title = f"Replay of {names[0] if len(names) == 1 else f'{len(names):,} series'}"
        totals = event_totals(sum(self._recording.counts.values(), Counter[str]()))
        lead = f"{counted(self._observations, 'row')} · {totals}"
        lead += f" · {counted(incidents, 'incident')}" if incidents else ""
        if len(names) > MOST_PLOTS:
            listed = min(len(names), _MOST_SECTIONS)
            lead += f" · {listed} series are listed and {MOST_PLOTS} plotted, most breaks first"
        sections = [self._section(name) for name in names[:_MOST_SECTIONS]]
        method = [INCIDENTS, REPLAY, INDEX] if first else [REPLAY, INDEX]
        save_page(render(title, lead, [*first, *sections], method), path)

    def _section(self, name: str) -> Section:
        events, counts = self._recording.events[name], self._recording.counts[name]
        plot = self._plot(self._outlines[name], events) if name in self._outlines else None
        if name in self._unwatched:
            return Section(name, "too little data", "unknown", [self._unwatched[name]], plot, [])
        breaks = [each for each in events if isinstance(each, BreakEvent)]
        findings = [_summary(each) for each in breaks[:MOST_FINDINGS]]
        findings.append(f"In all: {event_totals(counts)}.")
        tables = [
            each for each in (_break_table(breaks, self._times), _event_table(events)) if each.rows
        ]
        lost = counts.total() - len(events)
        notes = [f"{lost:,} later events are counted but not shown."] if lost else []
        if not counts["break"]:
            return Section(name, "no break", "quiet", findings, plot, tables, notes)
        return Section(
            name, counted(counts["break"], "break"), "changed", findings, plot, tables, notes
        )

    def _plot(self, outline: Outline, events: Sequence[Event]) -> str:
        figure = new_figure(HEIGHT - 0.5)
        draw_replay(figure, outline, events, self._is_calendar)
        return embedded(figure)


def _summary(event: Event) -> str:
    is_unsaid = getattr(event, "provisional", None) and "provisional" not in event.summary.lower()
    return event.summary + " (provisional)" * bool(is_unsaid)


def _interval_ends(events: Sequence[Event]) -> set[int]:
    spans = [each.change.interval for each in events if isinstance(each, BreakEvent)]
    return {index for span in spans for index in (span.from_index, span.to_index)}


def _break_table(breaks: Sequence[BreakEvent], times: Mapping[tuple[str, int], str]) -> Table:
    """The size is in the event's own words: a mean says nothing of a slope or a variance."""
    rows = [
        (
            str(each.change.index),
            short_time(each.change.first_after),
            " to ".join(
                short_time(times.get((each.series, index), f"index {index}"))
                for index in (each.change.interval.from_index, each.change.interval.to_index)
            ),
            ", ".join(each.change.changed),
            re.split(f",? (?:at|since) {re.escape(each.change.first_after)}", each.summary)[0],
            probability(each.p_value),
        )
        for each in breaks
    ]
    return Table("Breaks", ("index", "first after", "interval", "changed", "size", "p-value"), rows)


def _event_table(events: Sequence[Event]) -> Table:
    rows = [(short_time(each.time), str(each.index), each.kind, _summary(each)) for each in events]
    return Table("Events", ("time", "index", "event", "summary"), rows)
