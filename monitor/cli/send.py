"""``breakline send``: put a file on a topic, to try the live path."""

import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from detectors.errors import InputError
from monitor.cli.options import ColumnOptions, Config
from monitor.cli.progress import progress
from monitor.cli.source import SourceOptions

if TYPE_CHECKING:
    from monitor.sources.stream import Stream


def command(
    file: SourceOptions,
    columns: ColumnOptions,
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A broker, or several with commas.")
    ] = None,
    topic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Created if it does not exist.")
    ] = None,
    config: Config = None,
    rate: Annotated[
        float | None,
        typer.Option(metavar="N", help="Messages a second.", show_default="as fast as possible"),
    ] = None,
) -> None:
    """Produce a file or a query's history to a Kafka topic, one JSON message an observation."""
    from monitor.sources.kafka.sending import send_all

    settings = file.settings(config, {"kafka": {"brokers": kafka, "topics": topic}})
    connection = settings.kafka
    if not connection.brokers or len(connection.topics) != 1:
        raise InputError("name a broker and one topic: --kafka HOST:PORT --topic NAME")
    if rate is not None and not rate >= 0.001:
        raise InputError("--rate must be at least 0.001")
    (topic,) = connection.topics
    as_samples = not file.path and settings.messages.for_topic(topic).format == "prometheus-json"
    if as_samples:
        # The reader of that format takes a counter's rate itself, so none is worth a warning.
        settings = file.settings(config, {"model": {"counter": True}})
    with (
        progress("Sending") as advance,
        file.open(settings, columns.selection, advance) as stream,
    ):
        sent = send_all(connection, topic, _paced(stream, rate, advance, as_samples=as_samples))
    print(f"Sent {sent:,} messages of {len(stream.names):,} series to {topic}.")


def _paced(
    stream: "Stream", rate: float | None, advance: Callable[[float], None], *, as_samples: bool
) -> Iterator[tuple[bytes, bytes]]:
    from monitor.messages.encoding import encode_batch
    from monitor.messages.prometheus_json import encode_samples

    encode = encode_samples if as_samples else encode_batch
    started = time.monotonic()
    messages = (message for batch in stream.batches() for message in encode(batch))
    for count, message in enumerate(messages):
        if rate:
            time.sleep(max(started + count / rate - time.monotonic(), 0))
        if rate or count % 1_000 == 0:
            advance(count / stream.observations)
        yield message
