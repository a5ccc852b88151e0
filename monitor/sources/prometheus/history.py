"""A stretch of the past, for the commands that otherwise read a file."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from detectors.durations import format_duration
from detectors.errors import InputError
from monitor.config.settings import Settings
from monitor.engine.batch import Batch, Label
from monitor.labels import Labels
from monitor.sources.files import limits
from monitor.sources.files.series import FileSeries
from monitor.sources.prometheus.client import Partial, Unavailable
from monitor.sources.prometheus.paging import Page, Pager, Reply
from monitor.sources.prometheus.span import time_before
from monitor.times.spelling import spell_like

log = logging.getLogger(__name__)

# One hiccup should not cost a long download.
RETRY_SECONDS = (1.0, 3.0, 10.0)


class History:
    """A ``Stream``. A step at which a series has no sample gives no row."""

    is_calendar = True

    def __init__(self, file: IO[bytes]) -> None:
        self.observations = 0
        self.names: list[str] = []
        self._codes: dict[str, int] = {}
        self._labels: dict[str, Labels] = {}
        self._file = file
        self._offsets: list[int] = []

    def add(self, page: Page) -> None:
        own = np.array([self._codes.setdefault(name, len(self._codes)) for name in page.names])
        self.names = list(self._codes)
        self._labels |= page.labels
        self.observations += len(page)
        self._offsets.append(self._file.seek(0, 2))
        for column in (own[page.codes], page.times, page.values):
            np.save(self._file, column)

    def batches(self) -> Iterator[Batch]:
        return (page.batch() for page in self._pages())

    def interleave(self) -> bool:
        return False

    def notes(self) -> list[str]:
        return []

    def format_time(self, series: str, index: int, time_us: int, label: Label) -> str:
        return spell_like(None, time_us)

    def series(self) -> list[FileSeries]:
        """Each series whole."""
        if self.observations > limits.MAX_VALUES_IN_MEMORY:
            raise InputError(
                f"the query gives more than the limit of {limits.MAX_VALUES_IN_MEMORY:,} values "
                "for this command; replay has no such limit"
            )
        columns = zip(*((p.codes, p.times, p.values) for p in self._pages()), strict=True)
        codes, times, values = map(np.concatenate, columns)
        spelt = {ms: spell_like(None, ms * 1000) for ms in np.unique(times).tolist()}
        by_series = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return [
            FileSeries(
                name=name,
                values=values[rows],
                regressors={},
                seconds=times[rows] / 1000,
                labels=[spelt[ms] for ms in times[rows].tolist()],
                is_calendar=True,
                is_one_of_several=len(self.names) > 1,
            )
            for name, rows in zip(self.names, by_series, strict=True)
        ]

    def longest_gap(self, step: int) -> tuple[str, int, int] | None:
        """The series, and the times of the samples on either side."""
        last = np.full(len(self.names), -1)
        longest, found = step, None
        for page in self._pages():
            order = np.argsort(page.codes, kind="stable")
            codes, times = page.codes[order], page.times[order]
            before = np.where(np.diff(codes, prepend=-1) > 0, last[codes], np.roll(times, 1))
            gaps = np.where(before < 0, 0, times - before)
            if gaps[row := gaps.argmax()] > longest:
                longest = int(gaps[row])
                found = self.names[codes[row]], int(before[row]), int(times[row])
            np.maximum.at(last, codes, times)
        return found

    def _pages(self) -> Iterator[Page]:
        for offset in self._offsets:
            self._file.seek(offset)
            codes, times, values = (np.load(self._file) for _ in range(3))
            yield Page(self.names, self._labels, codes, times, values)


@contextmanager
def open_history(
    settings: Settings,
    since: str | None = None,
    until: str | None = None,
    *,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Iterator[History]:
    """Download into a temporary file, from which the stream then reads."""
    pager = Pager(settings)
    first, last = _span(settings, pager, since, until)
    with TemporaryFile(prefix="breakline-") as file:
        history, after = History(file), first - pager.step
        unanswered = {query.text for query in pager.queries}
        while after < last:
            reply = _read(pager, after, last, is_first=after < first)
            after, unanswered = reply.end, unanswered - reply.latest.keys()
            if len(reply.page):
                history.add(reply.page)
            pager.warn_of_counters(reply.page)
            on_progress((after - first + pager.step) / (last - first + pager.step))
        when = f"from {_spelt(first)} to {_spelt(last)}"
        if not history.observations:
            raise InputError(f"the query matched no series {when}")
        for text in sorted(unanswered):
            log.warning("%r matched no series %s", text, when)
        if gap := history.longest_gap(pager.step):
            name, before, then = gap
            log.warning(
                "steps without a sample give no row; the longest gap is in %s, between %s and %s",
                *(name, _spelt(before), _spelt(then)),
            )
        yield history


def _span(
    settings: Settings, pager: Pager, since: str | None, until: str | None
) -> tuple[int, int]:
    """The first step and the last."""
    now = time.time()
    end = time_before(until or "now", now, "--until")
    start = time_before(since, end, "--since") if since else end - settings.prometheus.history
    if not until:
        end -= settings.prometheus.settling_seconds
    first = -pager.on_grid(-round(max(start, 0) * 1000))
    last = pager.on_grid(round(min(end, now) * 1000))
    if first > last:
        step = format_duration(settings.prometheus.step)
        span = f"{_spelt(round(start) * 1000)} and {_spelt(round(min(end, now)) * 1000)}"
        raise InputError(f"no step of {step} lies between {span}: check --since and --until")
    return first, last


def _read(pager: Pager, after: int, last: int, *, is_first: bool) -> Reply:
    read_to = {query.text: after for query in pager.queries}
    for seconds in RETRY_SECONDS:
        try:
            return pager.read(read_to, after, last)
        except Unavailable as error:
            if is_first and not isinstance(error, Partial):
                raise
            log.warning("%s; trying again", error)
            time.sleep(seconds)
    return pager.read(read_to, after, last)


def _spelt(time_ms: int) -> str:
    return spell_like(None, time_ms * 1000)
