"""Plays a file of any length as batches, in bounded memory."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from monitor.engine.batch import Batch, Label
from monitor.sources.files.formats.detection import open_table
from monitor.sources.files.formats.source import open_source
from monitor.sources.files.request import Dialect, Selection
from monitor.sources.files.rows.block import Block, joined
from monitor.sources.files.rows.gaps import gap_notes
from monitor.sources.files.rows.scan import Scan
from monitor.sources.files.rows.spool import Spool, Stored
from monitor.times.spelling import spell_like

log = logging.getLogger(__name__)

_SORTED_AT_ONCE = 200_000
_SAMPLED_EVERY = 500
_MOST_NOTES = 10


class FileStream:
    """A file that has been read through once, so every refusal comes before the first batch."""

    def __init__(self, scan: Scan, spool: Spool, stored: list[Stored]) -> None:
        self.is_calendar = scan.is_calendar
        self.observations = scan.rows * len(scan.values)
        self._scan = scan
        self._spool = spool
        self._stored = stored
        self._is_backwards = scan.direction.is_newest_first
        self._names = np.array(scan.series_names(), dtype=object)
        self._keys = {name: key for key, names in enumerate(self._names) for name in names}
        self.names: list[str] = list(self._keys)
        by_key = [scan.labelling.labels(key) for key in range(len(self._names))]
        self.series_labels = {name: by_key[key] for name, key in self._keys.items() if by_key[key]}
        self._playing = 0
        self._lock = threading.Lock()
        self._load = lru_cache(maxsize=4)(spool.get)
        # A few strays are the feed's own, and go to the engine as they would in the daemon.
        if scan.direction.strays > scan.direction.steps / 20:
            log.warning("the rows were not in time order and have been sorted")
            self._sort()
        elif self._is_backwards:
            log.info("the file is newest first; indices count from its oldest row")

    def batches(self) -> Iterator[Batch]:
        """The observations, oldest first."""
        places = list(self._scan.values.values())
        for block in self._blocks():
            yield Batch(
                series=self._names[block.keys].ravel().tolist(),
                times=np.repeat(block.times, len(places)),
                values=block.numbers[:, places].flatten(),
                spellings=np.repeat(np.array(block.labels, dtype=object), len(places)).tolist(),
                regressors={
                    name: np.repeat(block.numbers[:, place], len(places))
                    for name, place in self._scan.regressors.items()
                },
                series_labels=self.series_labels,
            )

    def interleave(self) -> bool:
        """Put the rows of all series in one order of time. Returns whether any had to move."""
        latest = np.iinfo(np.int64).min
        for block in self._blocks():
            if block.times[0] < latest or (np.diff(block.times) < 0).any():
                self._sort()
                return True
            latest = int(block.times[-1])
        return False

    def notes(self) -> list[str]:
        """What the reading left out or converted, and the series with runs of skipped rows."""
        scan = self._scan
        blocks = self._blocks() if scan.has_gaps else ()
        gaps = gap_notes(blocks, self._names.tolist(), list(scan.values.values()))
        notes = [*dict.fromkeys(note for column in scan.values for note in scan.notes(column))]
        notes += [f"{name}: {note}" for name, note in gaps.items()]
        more = len(notes) - _MOST_NOTES
        return notes[:_MOST_NOTES] + [f"and {more:,} more such notes"] * (more > 0)

    def format_time(self, series: str, index: int, time_us: int, label: Label) -> str:
        """The file's own text for a time of a series: what the engine takes as ``format_time``."""
        others = None
        # The time is seldom far behind the block that is being played.
        for stored in sorted(self._stored, key=lambda each: abs(each.start - self._playing)):
            if stored.earliest <= time_us <= stored.latest:
                with self._lock:
                    block = self._load(stored)
                rows = np.flatnonzero(block.times == time_us)
                # A row without a time of its own borrows its neighbour's, and has no numbers.
                rows = rows[~np.isnan(block.numbers[rows]).all(axis=1)]
                for row in rows[block.keys[rows] == self._keys[series]]:
                    return block.labels[int(row)]
                others = others or next((block.labels[int(row)] for row in rows), None)
        # A series that is silent has no row of its own.
        return others or spell_like(label, time_us)

    def _blocks(self) -> Iterator[Block]:
        for stored in reversed(self._stored) if self._is_backwards else self._stored:
            with self._lock:
                block = self._load(stored)
            self._playing = stored.start
            yield block.backwards() if self._is_backwards else block

    def _sort(self) -> None:
        """Deal the rows into ranges of time that each fit in memory, and sort each range."""
        # At random, because a stride could meet each series of a long file at the same few times.
        choose = np.random.default_rng(0).choice
        drawn = [choose(b.times, -(-len(b) // _SAMPLED_EVERY)) for b in self._blocks()]
        sample = np.sort(np.concatenate(drawn))
        rows_at_once = _SORTED_AT_ONCE // len(self._scan.values)
        bounds = np.unique(sample[:: max(rows_at_once // _SAMPLED_EVERY, 1)][1:])
        ranges: list[list[Stored]] = [[] for _ in range(len(bounds) + 1)]
        for block in self._blocks():
            homes = np.searchsorted(bounds, block.times, side="right")
            for home in np.unique(homes):
                ranges[home].append(self._spool.put(block.take(np.flatnonzero(homes == home))))
        self._stored = [
            self._spool.put(joined([self._spool.get(piece) for piece in pieces]).by_time())
            for pieces in ranges
            if pieces
        ]
        self._is_backwards = False


@contextmanager
def open_stream(
    path: str | Path,
    selection: Selection | None = None,
    dialect: Dialect | None = None,
    *,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Iterator[FileStream]:
    """Convert the file into a temporary one, from which the stream then reads."""
    dialect = dialect or Dialect()
    with TemporaryFile(prefix="breakline-") as file:
        spool, stored = Spool(file), []
        with open_source(path) as source:
            scan = Scan(open_table(source, dialect), selection or Selection(), dialect)
            for block in scan.blocks():
                stored.append(spool.put(block))
                on_progress(source.share_done())
        yield FileStream(scan, spool, stored)
