"""What a replay keeps for its report, in memory that does not grow with the file."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from detectors.numerics.compiled import Floats
from monitor.engine.batch import Batch
from monitor.events import Event
from monitor.incidents.notices import Notice
from monitor.reports.incidents import IncidentRecording
from offline.plots.marks import BUCKETS, extremes

_MOST_EVENTS = 20_000


class Recording:
    """Counts every event, and keeps the first ones."""

    def __init__(self) -> None:
        self.counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.events: defaultdict[str, list[Event]] = defaultdict(list)
        self.incidents = IncidentRecording()
        self._kept = 0

    def add(self, event: Event | Notice) -> None:
        if isinstance(event, Notice):
            self.incidents.add([event])
            return
        self.counts[event.series][event.kind] += 1
        if self._kept < _MOST_EVENTS:
            self.events[event.series].append(event)
            self._kept += 1


@dataclass
class Outline:
    """The rows of a series that a plot needs. ``rows`` counts them all, missing ones included."""

    rows: int = 0
    indices: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)


def outlines(batches: Iterable[Batch], lengths: Mapping[str, int]) -> dict[str, Outline]:
    """Thin each named series, whose length is roughly known, to its local highs and lows."""
    found = {name: Outline() for name in lengths}
    for batch in batches:
        names = np.array(batch.series, dtype=object)
        for name, outline in found.items():
            rows = np.flatnonzero(names == name)
            kept = _worth_drawing(batch.values[rows], lengths[name])
            outline.indices += (outline.rows + kept).tolist()
            outline.seconds += (batch.times[rows[kept]] / 1e6).tolist()
            outline.values += batch.values[rows[kept]].tolist()
            outline.labels += [str(batch.spellings[row]) for row in rows[kept].tolist()]
            outline.rows += len(rows)
    return found


def _worth_drawing(values: Floats, length: int) -> np.ndarray:
    usable = np.flatnonzero(np.isfinite(values))
    return usable[extremes(values[usable], 1 + 2 * BUCKETS * len(usable) // max(length, 1))]


def labels_at(
    batches: Iterable[Batch], wanted: Mapping[str, set[int]]
) -> dict[tuple[str, int], str]:
    """The times of some rows, by series and index."""
    found, seen = {}, dict.fromkeys(wanted, 0)
    for batch in batches if wanted else ():
        names = np.array(batch.series, dtype=object)
        for name, indices in wanted.items():
            rows = np.flatnonzero(names == name)
            for index in indices:
                if 0 <= index - seen[name] < len(rows):
                    found[name, index] = str(batch.spellings[rows[index - seen[name]]])
            seen[name] += len(rows)
    return found
