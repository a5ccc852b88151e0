"""What all the partitions of one daemon share."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.config.settings import Settings
from monitor.daemon.stopping import Stop
from monitor.daemon.throttle import ThrottledLog
from monitor.daemon.watchdog import Watchdog
from monitor.events import Event
from monitor.incidents.notices import Notice
from monitor.metrics.telemetry import Telemetry
from monitor.sinks.stdout import StdoutSink
from monitor.sinks.webhook import WebhookSink

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Services:
    """Every member is safe to use from any thread."""

    settings: Settings
    telemetry: Telemetry
    stop: Stop
    watchdog: Watchdog
    stdout: StdoutSink
    url: str  # of the web server
    webhooks: Sequence[WebhookSink] = ()
    prints_incidents: bool = False  # in place of events
    warnings: ThrottledLog = field(default_factory=ThrottledLog)
    announced: threading.Event = field(default_factory=threading.Event)
    diagnosed_topics: set[str | None] = field(default_factory=set)

    def show(self, events: Sequence[Event]) -> None:
        """Count and print events. Their way to webhooks is through a ``Reporter``."""
        if events:
            self.telemetry.publish(events)
            if not self.prints_incidents:
                self.stdout.publish(events)

    def show_notices(self, notices: Sequence[Notice]) -> None:
        for notice in notices:
            self.telemetry.instruments.notices.labels(notice.state).inc()
        if notices and self.prints_incidents:
            self.stdout.publish(notices)

    def announce(self, source: str) -> None:
        """Log the start, once nothing is left that could refuse it."""
        log.info("reading %s; dashboard at %s/, metrics at %s/metrics", source, self.url, self.url)
        self.announced.set()
