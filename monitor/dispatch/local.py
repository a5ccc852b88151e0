"""The dispatcher of a daemon that works alone, with its state in a folder or nowhere."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext

from monitor.config.settings import Settings
from monitor.dispatch.board import is_board_key
from monitor.dispatch.dispatcher import Dispatcher
from monitor.dispatch.reports import Report
from monitor.dispatch.tracer import Tracer
from monitor.incidents.notices import Notice
from monitor.metrics.telemetry import Telemetry
from monitor.sinks.webhook import WebhookSink
from monitor.state.damage import refusing_or_discarding

Changes = Mapping[str, bytes | None]

_RETRY_SECONDS = 2.0


class LocalDispatch:
    """A channel for sources on the same thread. ``publish`` gets the notices as they are raised."""

    def __init__(
        self,
        settings: Settings,
        telemetry: Telemetry,
        sinks: Sequence[WebhookSink],
        publish: Callable[[Sequence[Notice]], None],
        stored: Mapping[str, bytes] | None = None,
        place: str = "",
    ) -> None:
        self._dispatcher = Dispatcher(settings, sinks, stored, place)
        self._board, self._sinks, self._publish = telemetry.incidents, sinks, publish
        self._tracer = Tracer(telemetry, settings)
        self._table = self._dispatcher.table
        self._retry_at = 0.0
        for key, sealed in self._table.sealed.items():
            with refusing_or_discarding(settings.state):
                self._board.apply(key, sealed)

    def in_use(self) -> AbstractContextManager[None]:
        return nullcontext()

    def send(self, report: Report) -> None:
        self._publish(self._dispatcher.take(report))

    def flush(self) -> None:
        """There is nothing to wait for: its state is stored with the sources'."""

    def finish(self) -> None:
        """Call when the input has ended, and there is no state from which to go on."""
        self._publish(self._dispatcher.finish())

    def step(self, store: Callable[[Changes], None] | None = None) -> None:
        """Store what has happened, and pass it on. A store that fails keeps nobody waiting."""
        self._dispatcher.tend()
        self._show()
        for key, trace in self._tracer.new_traces():
            self._table.put(key, trace)
        self._show()
        try:
            if store is None:
                self._table.mark_saved()
            elif self._table.has_changes and time.monotonic() >= self._retry_at:
                self.save(store)
        finally:
            self._dispatcher.deliver()

    def save(self, store: Callable[[Changes], None]) -> None:
        """Hand ``store`` what has changed. If it raises, the next call has the same and more."""
        self._show()
        self._dispatcher.note_state()
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        store(self._table.changes())
        self._retry_at = 0.0
        self._table.mark_saved()

    def close(self, store: Callable[[Changes], None]) -> None:
        """Give the webhooks a moment, and leave the rest to the next start."""
        for sink in self._sinks:
            sink.flush()
        self.step(store)
        for sink in self._sinks:
            sink.withdraw()

    def _show(self) -> None:
        for key, sealed in self._table.seal().items():
            if is_board_key(key):
                self._board.apply(key, sealed)
