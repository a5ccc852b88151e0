"""Starts what a daemon needs around its source, and takes it down in order."""

import gc
import sys
from collections.abc import Callable
from contextlib import ExitStack

from monitor.config.settings import Settings
from monitor.daemon.rehearsal import rehearsing
from monitor.daemon.services import Services
from monitor.daemon.stopping import Stop
from monitor.daemon.watchdog import Watchdog
from monitor.messages.rejections import REASONS
from monitor.metrics.telemetry import Telemetry
from monitor.sinks.stdout import StdoutSink
from monitor.sinks.webhook import webhook_sinks
from monitor.web.server import serve


def run_daemon(
    settings: Settings,
    source: Callable[[Services], None],
    stop: Stop,
    *,
    prints_incidents: bool = False,
) -> int:
    """Serve metrics while ``source`` runs, and return the exit status."""
    telemetry = Telemetry(reasons=REASONS)
    with ExitStack() as stack:
        url = stack.enter_context(serve(settings.web, telemetry))
        webhooks = webhook_sinks(settings.webhooks, telemetry)
        for webhook in webhooks:
            stack.callback(webhook.close)
        services = Services(
            settings=settings,
            telemetry=telemetry,
            stop=stop,
            watchdog=Watchdog(telemetry),
            stdout=StdoutSink(on_failure=stop.request),
            webhooks=webhooks,
            url=url,
            prints_incidents=prints_incidents,
        )
        stack.callback(services.warnings.summarise, final=True)
        stack.enter_context(services.watchdog.running())
        tune_interpreter()
        stack.enter_context(rehearsing(settings, telemetry, services.announced))
        source(services)
    if stop.error:
        raise stop.error
    return 1 if services.stdout.failed else 0


def tune_interpreter() -> None:
    """Suit Python to a few busy threads that make millions of short-lived records."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    # A network thread waits this long for its turn after every call on a socket.
    sys.setswitchinterval(0.001)
