"""A source's end of the way to the dispatcher."""

import time
import uuid
from collections.abc import Callable, Sequence

from monitor.daemon.processor import Processor
from monitor.daemon.services import Services
from monitor.dispatch.reports import Channel, Report
from monitor.events import Event
from monitor.incidents.signals import Signal
from monitor.sinks.messages import Message, as_message

# The dispatcher stops waiting for a source that catches up and says nothing for much longer.
HEARTBEAT_SECONDS = 5.0


class Reporter:
    """Make it once the processor is restored.

    ``publish`` is the source's way with new events, which includes a call of ``add``.
    """

    def __init__(
        self,
        services: Services,
        processor: Processor,
        channel: Channel,
        publish: Callable[[list[Event]], None],
        position: int = 0,
    ) -> None:
        self._processor, self._channel = processor, channel
        self._publish = publish
        self._kinds = {kind for webhook in services.settings.webhooks for kind in webhook.kinds}
        self._run = uuid.uuid4().hex[:12]
        self._reported_to = self._position = position
        self._messages: list[Message] = []
        self._reported_at = 0.0

    def add(self, events: Sequence[Event]) -> None:
        """Take the events as they are raised, those of a replay too."""
        self._keep(self._processor.news_among(events))

    def step(self, position: int, *, has_backlog: bool) -> None:
        """Call after each turn of work, also when idle."""
        self._position = position
        if self._processor.catch_up.is_over(has_backlog=has_backlog):
            self.end_catch_up()
        else:
            self._report()

    def end_catch_up(self) -> None:
        """Send what was held and is still news, if the source was catching up."""
        if self._processor.phase != "live":
            # The rows that wait for a verdict belong to the catch-up, and so do their signals.
            self._publish(self._processor.engine.drain())
            self._send(self._processor.engine.take_signals())
            ended = self._processor.end_catch_up()
            self._keep(ended.news)
            self._send([], ends_history=ended.was_history)

    def flush(self, position: int) -> None:
        """Call before a checkpoint, once the engine is drained and its events are added."""
        self._position = position
        self._report()
        self._channel.flush()

    def _keep(self, events: Sequence[Event]) -> None:
        self._messages += [as_message(event) for event in events if event.kind in self._kinds]

    def _report(self) -> None:
        signals = self._processor.engine.take_signals()
        has_waited = time.monotonic() - self._reported_at >= HEARTBEAT_SECONDS
        if signals or self._messages or (self._processor.phase != "live" and has_waited):
            self._send(signals)

    def _send(self, signals: list[Signal], *, ends_history: bool = False) -> None:
        place = (self._processor.source, self._run, self._reported_to, self._position)
        self._channel.send(
            Report(*place, self._processor.phase, ends_history, signals, self._messages)
        )
        self._messages, self._reported_to, self._reported_at = [], self._position, time.monotonic()
