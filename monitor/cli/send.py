"""``breakline send``: put a file on a topic, to try the live path."""

import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from detectors.errors import InputError
from monitor.cli.options import ColumnOptions, Config, FileOptions
from monitor.cli.progress import progress

if TYPE_CHECKING:
    from monitor.sources.files.stream import FileStream


def command(
    file: FileOptions,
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
    """Produce a file to a Kafka topic, one JSON message an observation."""
    from monitor.config.loading import load_settings
    from monitor.sources.files.stream import open_stream
    from monitor.sources.kafka.sending import send_all

    connection = load_settings(config, {"kafka": {"brokers": kafka, "topics": topic}}).kafka
    if not connection.brokers or len(connection.topics) != 1:
        raise InputError("name a broker and one topic: --kafka HOST:PORT --topic NAME")
    if rate is not None and not rate >= 0.001:
        raise InputError("--rate must be at least 0.001")
    (topic,) = connection.topics
    with (
        progress("Sending") as advance,
        open_stream(file.path, columns.selection, file.dialect) as stream,
    ):
        sent = send_all(connection, topic, _paced(stream, rate, advance))
    print(f"Sent {sent:,} messages of {len(stream.names):,} series to {topic}.")


def _paced(
    stream: "FileStream", rate: float | None, advance: Callable[[float], None]
) -> Iterator[tuple[bytes, bytes]]:
    from monitor.messages.encoding import encode_batch

    started = time.monotonic()
    messages = (message for batch in stream.batches() for message in encode_batch(batch))
    for count, message in enumerate(messages):
        if rate:
            time.sleep(max(started + count / rate - time.monotonic(), 0))
        if rate or count % 1_000 == 0:
            advance(count / stream.observations)
        yield message
