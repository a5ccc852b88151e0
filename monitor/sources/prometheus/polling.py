"""Follows the queries from their history into the present, on a thread of its own."""

import math
import queue
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from monitor.config.settings import Settings
from monitor.sources.prometheus.paging import Page, Pager, Reply

ROWS_AT_ONCE = 20_000
MOST_RETRY_SECONDS = 15.0


class Piece(NamedTuple):
    """Rows, and the time up to which each query has been read once they are taken."""

    page: Page
    read_to: dict[str, int]
    is_behind: bool


class Poller:
    """``take`` gives pieces in order, and the error of each attempt that failed."""

    def __init__(self, settings: Settings) -> None:
        self._pager = Pager(settings)
        self._history = settings.prometheus.history
        self._settling = settings.prometheus.settling_seconds
        self._pieces: queue.Queue[Piece | Exception] = queue.Queue(maxsize=2)
        self._closed = threading.Event()

    @property
    def address(self) -> str:
        return self._pager.client.address

    def start(self, stored: Mapping[str, int]) -> None:
        """A query that has no time in ``stored`` begins with its history."""
        start = max(round((self._pager.client.now() - self._history) * 1000), 0) - 1
        self._read_to = {each.text: stored.get(each.text, start) for each in self._pager.queries}
        self._polled_to = min(self._read_to.values())
        self._unanswered = self._read_to.keys() - stored.keys()
        threading.Thread(target=self._run, name="prometheus", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def take(self, timeout: float) -> Piece | Exception | None:
        try:
            return self._pieces.get(timeout=timeout)
        except queue.Empty:
            return None

    def _run(self) -> None:
        failures = 0
        while not self._closed.is_set():
            try:
                for piece in self._poll():
                    self._put(piece)
                    failures = 0
            except Exception as error:
                self._put(error)
                failures += 1
                self._closed.wait(min(failures, MOST_RETRY_SECONDS))

    def _put(self, item: Piece | Exception) -> None:
        while not self._closed.is_set():
            with suppress(queue.Full):
                return self._pieces.put(item, timeout=0.2)
        return None

    def _settled(self) -> int:
        return self._pager.on_grid((self._pager.client.now() - self._settling) * 1000)

    def _poll(self) -> Iterator[Piece]:
        pager = self._pager
        if self._settled() > self._polled_to:
            yield from self._sweep()
            return
        yield Piece(Page.empty(), dict(self._read_to), is_behind=False)
        due = (pager.on_grid(self._polled_to) + pager.step) / 1000 + self._settling
        self._closed.wait(min(max(due - pager.client.now(), 0.01), MOST_RETRY_SECONDS))

    def _sweep(self) -> Iterator[Piece]:
        """From the query that is furthest behind to the present, a page at a time."""
        pager, asked_to = self._pager, self._read_to
        after, until = min(asked_to.values()), math.inf
        while after < until and not self._closed.is_set():
            until = self._settled()
            reply = pager.read(asked_to, after, until)
            # The answer has shown that our clock is ahead, and so that it may not be whole.
            if reply.end > self._settled() + pager.step:
                return
            pager.warn_of_counters(reply.page)
            self._unanswered -= reply.latest.keys()
            yield from self._cut(reply, until)
            asked_to = {text: max(time, reply.asked_to[text]) for text, time in asked_to.items()}
            after = reply.end
        for text in self._unanswered:
            pager.warn(f"{text!r} matches no series so far")
        if min(asked_to.values()) >= after:
            self._polled_to = after
        else:  # Some steps were not complete.
            self._closed.wait(min(pager.step / 1000, MOST_RETRY_SECONDS))

    def _cut(self, reply: Reply, until: int) -> Iterator[Piece]:
        """Between steps, so that a checkpoint after any piece can say how far it has read."""
        page, before = reply.page, self._read_to
        # A store that is fed by remote write gets the samples of an outage late. So the empty
        # steps at the end of a query's result are asked for again, for a while.
        given_up = until - self._pager.freshness.patience
        self._read_to = after = {
            text: max(time, reply.latest.get(text, time), min(given_up, reply.asked_to[text]))
            for text, time in before.items()
        }
        start = 0
        while len(page) - start > ROWS_AT_ONCE:
            cut = int(page.times[start + ROWS_AT_ONCE - 1])
            stop = int(np.searchsorted(page.times, cut, side="right"))
            read_to = {text: max(before[text], min(after[text], cut)) for text in after}
            yield Piece(page.take(slice(start, stop)), read_to, is_behind=True)
            start = stop
        yield Piece(page.take(slice(start, None)), dict(after), is_behind=reply.end < until)
