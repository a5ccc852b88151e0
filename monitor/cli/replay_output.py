"""What ``replay`` shows a person: a table that is written as the events come, and remarks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from monitor.engine.views import STATES, SeriesTable
from monitor.incidents.notices import Notice
from monitor.labels import labels_text
from monitor.reports.totals import event_totals
from offline.core.wording import counted, printable

_SERIES_NAMED = 10
# A warm-up that takes more of a series than this is worth a remark.
_NOTABLE_WARMUP = 0.2
_COUNTED = {
    "late": "earlier than the row before (see time.late)",
    "out_of_domain": "outside the domain of the model",
    "clock_resets": "where the clock went back, for good or after a stray time",
    "counter_resets": "where the counter restarted",
}


class EventTable:
    """Lines of fixed columns, so that no event has to be kept."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._counts: Counter[str] = Counter()
        self._layout = ""

    def line(self, event: Any) -> str:
        """The event's line; the first comes with the heading."""
        heading = ""
        if not self._layout:
            width = min(max(len("series"), *map(len, self._names)), 40)
            series = f"{{2:<{width}}}  " if len(self._names) > 1 else ""
            self._layout = f"{{0:<{max(len(event.time), 8)}}}  {{1:>8}}  {series}{{3:<9}}  {{4}}"
            heading = self._layout.format("time", "index", "series", "event", "summary") + "\n"
        self._counts[event.kind] += 1
        summary = event.summary
        if getattr(event, "provisional", None) and "provisional" not in summary.lower():
            summary += " (provisional: the file ended first)"
        cells = (event.time, event.index, event.series, event.kind, summary)
        return heading + printable(self._layout.format(*cells))

    def totals(self, observations: int, unwatched: int) -> str:
        """The closing line, which never passes off an unwatched series as a quiet one."""
        series = len(self._names)
        scope = counted(observations, "row") + (f" of {series:,} series" if series > 1 else "")
        if unwatched == series:
            return f"{scope}: too little data."
        rest = f"; too little data in {unwatched:,} series" if unwatched else ""
        line = f"{scope}: {self._counted()}{rest}."
        return f"\n{line}" if self._counts else line

    def _counted(self) -> str:
        return event_totals(self._counts)


class NoticeTable(EventTable):
    """The same for incidents, which are numbered as they open."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(names)
        self._numbers: dict[str, int] = {}

    def line(self, event: Notice) -> str:
        heading = ""
        if not self._layout:
            self._layout = f"{{0:<{max(len(event.time), 8)}}}  {{1:>8}}  {{2:<8}}  {{3}}"
            heading = self._layout.format("time", "incident", "state", "summary") + "\n"
        self._counts[event.state] += 1
        number = self._numbers.setdefault(event.id, self._counts["open"])
        summary = f"[{labels_text(event.scope)}] " * bool(event.scope) + event.summary
        return heading + printable(self._layout.format(event.time, number, event.state, summary))

    def _counted(self) -> str:
        opened, still = self._counts["open"], self._counts["open"] - self._counts["resolved"]
        total = counted(opened, "incident") if opened else "no incident"
        return f"{total}, {still:,} still open" if still else total


def unwatched_series(table: SeriesTable, detection: Detection) -> dict[str, str]:
    """Why each series that never left warm-up did not."""
    is_learning = (table.state == STATES.index("learning")) & ~(table.last_alarm > 0)
    causes = {}
    for name, rows, warmup, learns in zip(
        table.names,
        table.observations.tolist(),
        _warmups(table, detection),
        is_learning,
        strict=True,
    ):
        needed = warmup + 1
        if rows < needed:
            causes[name] = (
                f"too little data, never left warm-up: it has {counted(rows, 'usable row')} "
                f"and needs at least {needed} (lower --warmup, or use breakline date)"
            )
        elif learns:
            causes[name] = f"too little data, still in warm-up for its cycle after {rows:,} rows"
    return causes


def _warmups(table: SeriesTable, detection: Detection) -> list[int]:
    by_rule = {id(rule): detection.watch_under(rule).warmup for rule in (None, *detection.rules)}
    return [
        by_rule[id(detection.rule_for(name, table.labels.get(name, {})))] for name in table.names
    ]


def unjudged_start(
    table: SeriesTable, detection: Detection, unwatched: Mapping[str, str]
) -> str | None:
    """A remark on short series, where silence about the first rows could pass for "no change"."""
    lengths = zip(table.names, table.observations.tolist(), _warmups(table, detection), strict=True)
    short = {
        name: warmup
        for name, rows, warmup in lengths
        if name not in unwatched and warmup > _NOTABLE_WARMUP * rows
    }
    if not short:
        return None
    which = next(iter(short)) if len(short) == 1 else f"{len(short):,} series"
    return (
        f"the first {min(short.values()):,} rows of {which} were only learnt from, so a change "
        "among them is not reported (lower --warmup, or use breakline date)"
    )


def remarks(unwatched: Mapping[str, str], engine: Engine) -> Iterator[str]:
    """What the events leave unsaid: series that were never watched, and rows out of line."""
    for name in list(unwatched)[:_SERIES_NAMED]:
        yield f"{name}: {unwatched[name]}"
    if len(unwatched) > _SERIES_NAMED:
        yield f"{len(unwatched) - _SERIES_NAMED:,} more series never left warm-up"
    counts = engine.counts()
    for key, meaning in _COUNTED.items():
        if counts[key]:
            names = engine.take_irregular(key) if len(engine) > 1 else []
            shown = ", ".join(names[:_SERIES_NAMED]) + " and others" * (len(names) > _SERIES_NAMED)
            yield f"{counted(counts[key], 'row')} {meaning}" + f", in {shown}" * bool(names)
