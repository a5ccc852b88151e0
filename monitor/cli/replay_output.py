"""What ``replay`` shows a person: a table that is written as the events come, and remarks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from monitor.cli.terminal import printable
from monitor.config.detection import Detection
from monitor.engine.views import STATES
from monitor.events import KINDS, Event

if TYPE_CHECKING:
    from monitor.engine.engine import Engine

_SERIES_NAMED = 10
_COUNTED = {
    "late": "earlier than the row before them",
    "out_of_domain": "outside the domain of the model's transform",
    "clock_resets": "where the clock went back for good",
    "counter_resets": "where the counter restarted",
}


class EventTable:
    """Lines of fixed columns, so that no event has to be kept."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._layout = ""

    def line(self, event: Event, names: Sequence[str]) -> str:
        """The event's line; the first comes with the heading."""
        heading = ""
        if not self._layout:
            series = f"{{2:<{min(max(6, *map(len, names)), 40)}}}  " if len(names) > 1 else ""
            self._layout = f"{{0:<{max(len(event.time), 6)}}}  {{1:>8}}  {series}{{3:<9}}  {{4}}"
            heading = self._layout.format("time", "index", "series", "event", "summary") + "\n"
        self._counts[event.kind] += 1
        summary = event.summary
        if getattr(event, "provisional", None) and "provisional" not in summary.lower():
            summary += " (provisional: the file ended first)"
        cells = (event.time, event.index, event.series, event.kind, summary)
        return heading + printable(self._layout.format(*cells))

    def totals(self, observations: int, series: int) -> str:
        """The closing line."""
        counts = [_counted(self._counts[kind], kind) for kind in KINDS if self._counts[kind]]
        scope = _counted(observations, "row") + (f" of {series:,} series" if series > 1 else "")
        return f"\n{scope}: {', '.join(counts)}." if counts else f"{scope}: no events."


def remarks(engine: "Engine", detection: Detection, names: Sequence[str]) -> Iterator[str]:
    """What the events leave unsaid: series that were never watched, and rows out of line."""
    table = engine.table()
    rows = dict.fromkeys(names, 0) | dict(
        zip(table.names, table.observations.tolist(), strict=True)
    )
    is_learning = dict(zip(table.names, table.state == STATES.index("learning"), strict=True))
    needed = {
        name: detection.watch_under(detection.rule_for(name)).warmup
        for name in names
        if is_learning.get(name, True)
    }
    unwatched = [name for name in needed if rows[name] <= needed[name]]
    for name in unwatched[:_SERIES_NAMED]:
        yield (
            f"{name}: too little data, so it never left warm-up and was not watched: it has "
            f"{_counted(rows[name], 'usable row')}, and more than {needed[name]} are needed "
            "(see --warmup, or use breakline date)"
        )
    if len(unwatched) > _SERIES_NAMED:
        yield f"{len(unwatched) - _SERIES_NAMED:,} more series never left warm-up"
    for key, count in engine.counts().items():
        if count and key in _COUNTED:
            yield f"{_counted(count, 'row')} {_COUNTED[key]}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1 and noun != 'dismissed')}"
