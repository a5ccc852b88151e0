"""``breakline replay``: what the daemon would have said about a file."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import Config, FileOptions, Json, ModelOptions
from monitor.cli.terminal import progress

if TYPE_CHECKING:
    from monitor.engine.engine import Engine
    from monitor.events import Event
    from monitor.files.stream import FileStream

log = logging.getLogger(__name__)


def command(
    file: FileOptions,
    model: ModelOptions,
    config: Config = None,
    false_alarm_every: Annotated[
        int | None,
        typer.Option(metavar="N", help="Mean observations between false alarms, for each series."),
    ] = None,
    warmup: Annotated[
        int | None, typer.Option(metavar="N", help="Observations to learn from before watching.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Play a file through the live detectors, and show the events that they raise."""
    from monitor.cli.replay_output import EventTable, remarks, unwatched_series
    from monitor.config.loading import load_settings
    from monitor.engine.engine import Engine
    from monitor.files.stream import open_stream

    flags = {"false_alarm_every": false_alarm_every, "warmup": warmup}
    settings = load_settings(config, flags | {"model": model.overrides()["model"]})
    selection = replace(model.selection, regressors=settings.regressors_in_use())
    with (
        progress("Replaying") as advance,
        open_stream(
            file.path, selection, file.dialect, on_progress=lambda share: advance(share / 2)
        ) as stream,
    ):
        engine, table = Engine(settings, spell=stream.spell), EventTable(stream.names)
        for event in _play(stream, engine, lambda share: advance(0.5 + share / 2)):
            print(event.to_json() if as_json else table.line(event))
    unwatched = unwatched_series(engine.table(), settings)
    if not as_json:
        print(table.totals(stream.observations, len(unwatched)), flush=True)
    for remark in remarks(unwatched, engine.counts()):
        log.warning("%s", remark)


def _play(
    stream: "FileStream", engine: "Engine", advance: Callable[[float], None]
) -> "Iterator[Event]":
    done = 0
    for batch in stream.batches():
        yield from engine.feed(batch)
        done += len(batch)
        advance(done / stream.observations)
    yield from engine.finish()
