"""The sections on incidents in the report of ``replay``."""

from collections.abc import Iterable, Mapping, Sequence

from monitor.config.detection import Detection
from monitor.dispatch.traces import Trace
from monitor.engine.confirm.sentences import number
from monitor.incidents.notices import AffectedSeries, Notice
from monitor.labels import labels_text
from monitor.reports.incident_plot import draw_incident
from monitor.reports.incident_traces import traces_of
from monitor.reports.page import Section, embedded
from monitor.sources.stream import Stream
from offline.core.tables import Table
from offline.core.wording import counted

MOST_SECTIONS = 8
_OUTCOMES = {None: "still open", "recovered": "recovered", "new-normal": "new normal"}


class IncidentRecording:
    """The time at which each incident opened, and the latest word on it."""

    def __init__(self) -> None:
        self.latest: dict[str, Notice] = {}
        self.opened: dict[str, tuple[str, int]] = {}

    def add(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self.latest[notice.id] = notice
            self.opened.setdefault(notice.id, (notice.time, notice.time_us))


def incident_sections(
    stream: Stream, recording: IncidentRecording, detection: Detection
) -> list[Section]:
    """The widest incidents in the order of their times, after a list if there are more."""
    every = sorted(recording.latest.values(), key=lambda notice: notice.began_us)
    widest = {notice.id for notice in sorted(every, key=lambda n: -n.count)[:MOST_SECTIONS]}
    chosen = [notice for notice in every if notice.id in widest]
    traces = traces_of(stream.batches(), chosen, detection)
    sections = [_section(n, recording.opened[n.id], traces, stream.is_calendar) for n in chosen]
    return [_list(every), *sections] if len(every) > len(chosen) else sections


def _list(every: Sequence[Notice]) -> Section:
    rows = [(n.began, _OUTCOMES[n.outcome], f"{n.count:,}", n.summary) for n in every]
    table = Table("Incidents", ("began", "outcome", "series", "summary"), rows)
    finding = f"The {MOST_SECTIONS} with the most series each have a section below."
    return Section(
        "Incidents", counted(len(every), "incident"), "changed", [finding], None, [table]
    )


def _section(
    notice: Notice,
    opened: tuple[str, int],
    traces: Mapping[tuple[str, str], Trace],
    is_calendar: bool,
) -> Section:
    charted = [
        (rank, each, traces[notice.id, each.name])
        for rank, each in enumerate(notice.series, start=1)
        if (notice.id, each.name) in traces
    ]
    plot = embedded(draw_incident(charted, opened[1], is_calendar)) if charted else None
    end = f", and resolved at {notice.time}" if notice.outcome else ""
    findings = [notice.summary, f"It began at {notice.began}, opened at {opened[0]}{end}."]
    header = ("rank", "series", "expected", "observed", "began", "ended", "why")
    rows = [_row(rank, each) for rank, each in enumerate(notice.series, start=1)]
    unnamed = notice.count - len(rows)
    scope = f" in {labels_text(notice.scope)}" if notice.scope else ""
    return Section(
        f"Incident{scope} at {notice.began}",
        _OUTCOMES[notice.outcome],
        "changed",
        findings,
        plot,
        [Table("Series, the likeliest cause first", header, rows)],
        [f"{unnamed:,} more series moved less."] if unnamed else [],
        keeps_case=True,
    )


def _row(rank: int, series: AffectedSeries) -> tuple[str, ...]:
    values = ("", "silent")
    if series.observed is not None and series.expected is not None:
        values = number(series.expected, series.observed), number(series.observed, series.expected)
    times = series.began, series.ended or ""
    return str(rank), series.name, *values, *times, "; ".join(series.reasons)
