"""The way to webhooks for a source that has no dispatcher."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from monitor.dispatch.reports import Report
from monitor.sinks.webhook import UNLOGGED, WebhookSink


class DirectChannel:
    """Signals are dropped, and messages wait in memory. It is safe from any thread."""

    def __init__(self, sinks: Sequence[WebhookSink]) -> None:
        self._sinks = sinks

    def in_use(self) -> AbstractContextManager[None]:
        return nullcontext()

    def send(self, report: Report) -> None:
        for sink in self._sinks:
            sink.enqueue((UNLOGGED, message) for message in report.messages)

    def flush(self) -> None:
        for sink in self._sinks:
            sink.flush()
