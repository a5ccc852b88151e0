"""A processor in the test's own process, with its state in a folder."""

import json
from contextlib import ExitStack, closing, contextmanager

from monitor.config.settings import Settings
from monitor.daemon.processor import Processor
from monitor.daemon.services import Services
from monitor.daemon.stopping import Stop
from monitor.daemon.watchdog import Watchdog
from monitor.metrics.telemetry import Telemetry
from monitor.sinks.stdout import StdoutSink
from monitor.sources.stdin.lines import Line
from monitor.state.directory import StateDirectory


@contextmanager
def processor_in(folder, source="", **settings):
    """Restores from the folder, and writes a checkpoint there if the block succeeds.

    With the name of a ``source`` it gathers signals.
    """
    with ExitStack() as stack:
        stop, telemetry = Stop(), Telemetry()
        services = Services(
            settings=Settings.model_validate(settings),
            telemetry=telemetry,
            stop=stop,
            watchdog=Watchdog(telemetry),
            stdout=StdoutSink(stop.request),
            url="",
        )
        store = stack.enter_context(closing(StateDirectory(folder, services.settings.state)))
        processor = Processor(services, None, source=source)
        processor.restore(store.read())
        yield processor
        store.write(processor.checkpoint())


def feed(processor, messages, batch_size=1_000):
    """The events as dicts, and the numbers of the rejected messages."""
    lines = [Line(number, json.dumps(each).encode()) for number, each in enumerate(messages)]
    events, rejected = [], []
    for start in range(0, len(lines), batch_size):
        raised, refused, _ = processor.feed(lines[start : start + batch_size])
        events += raised
        rejected += [each.message.offset for each in refused]
    events += processor.engine.drain()
    return [json.loads(event.to_json()) for event in events], rejected
