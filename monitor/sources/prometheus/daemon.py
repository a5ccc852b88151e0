"""The daemon on Prometheus, with its state in a folder or nowhere."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.daemon.solo import watch_alone
from monitor.engine.batch import Batch
from monitor.messages.mapping import Record
from monitor.messages.rejections import Rejection
from monitor.sources.prometheus.client import Partial, TooMuch, Unavailable
from monitor.sources.prometheus.paging import Page
from monitor.sources.prometheus.polling import Piece, Poller

log = logging.getLogger(__name__)


def watch_prometheus(services: Services) -> None:
    """Run until a stop is requested."""
    with closing(Poller(services.settings)) as poller:
        watch_alone(services, _Steps(services, poller))


class _Step(NamedTuple):
    """All the points of one time count as a message, so a second reading counts the same."""

    offset: int
    key: None = None
    value: None = None
    timestamp: None = None


class _Steps:
    """A ``Feed`` that is its own decoder. Its offsets are each query's time, in milliseconds."""

    source, place, checkpoint_seconds = "prometheus", "a point of the step at", 10.0
    at_end = False
    topic = None

    def __init__(self, services: Services, poller: Poller) -> None:
        self.decoder = self
        self.is_behind = True
        self.offsets: dict[str, int] = {}
        self.positions: Sequence[int] = ()
        self._services, self._poller = services, poller
        self._page = Page.empty()
        self._stored_to: dict[str, float] = {}
        self._has_answered = self._has_caught_up = self._is_failing = False

    def start(self, offsets: Mapping[str, int]) -> None:
        self.offsets = dict(offsets)
        table = self._services.telemetry.engines()[self.source].table()
        self._stored_to = dict(zip(table.names, np.rint(table.last_time * 1000), strict=True))
        self._services.telemetry.set_unready("reading history from Prometheus")
        self._poller.start(offsets)

    def read(self, timeout: float) -> list[_Step]:
        piece = self._poller.take(timeout)
        if piece is None:
            return []
        if isinstance(piece, Exception) and not self._waits_out(piece):
            raise piece
        if not (self._has_answered or self._is_failing):
            self._services.announce(f"Prometheus at {self._poller.address}")
        if isinstance(piece, Exception):
            self._is_failing = True
            self._services.telemetry.set_unready("Prometheus does not answer the queries")
            self._services.warnings.warn("failed queries", "%s; trying again", piece)
            return []
        self._note_answer(piece)
        self._page = self._unseen(piece.page)
        self._services.telemetry.instruments.messages.inc(len(self._page))
        times, positions = np.unique(self._page.times, return_inverse=True)
        self.positions = positions.tolist()
        return [_Step(time // 1000) for time in times.tolist()]

    def decode(self, records: Sequence[Record]) -> tuple[Batch, list[Rejection]]:
        """The rows of the steps that ``read`` last gave."""
        return self._page.batch(), []

    def _waits_out(self, error: Exception) -> bool:
        """A first start fails at once on a wrong address. One with state rides out an outage."""
        if self._has_answered or isinstance(error, Partial):
            return isinstance(error, InputError)
        return bool(self.offsets) and isinstance(error, Unavailable | TooMuch)

    def _note_answer(self, piece: Piece) -> None:
        if self._is_failing:
            log.info("Prometheus answers again")
        if not piece.is_behind:
            if not self._has_caught_up:
                log.info("caught up with the present")
            self._has_caught_up = True
            self._services.telemetry.set_ready()
        self._has_answered, self._is_failing = True, False
        self.offsets, self.is_behind = piece.read_to, piece.is_behind

    def _unseen(self, page: Page) -> Page:
        """An edited query starts from its history, of which a stored series has had its part."""
        if not self._stored_to:
            return page
        stored_to = np.array([self._stored_to.get(name, np.nan) for name in page.names])
        return page.take(~(page.times <= stored_to[page.codes]))
