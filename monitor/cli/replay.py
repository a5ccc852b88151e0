"""``breakline replay``: what the daemon would have said about a file."""

import logging
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import Config, Json, ModelOptions, Plot, Report
from monitor.cli.progress import progress
from monitor.cli.source import SourceOptions

if TYPE_CHECKING:
    from monitor.config.settings import Settings
    from monitor.engine.engine import Engine
    from monitor.events import Event
    from monitor.incidents.grouper import Grouper
    from monitor.incidents.notices import Notice
    from monitor.reports.incidents import IncidentRecording
    from monitor.reports.recording import Recording
    from monitor.sources.stream import Stream

log = logging.getLogger(__name__)


def command(
    file: SourceOptions,
    model: ModelOptions,
    config: Config = None,
    false_alarm_every: Annotated[
        int | None,
        typer.Option(metavar="N", help="Mean observations between false alarms, for each series."),
    ] = None,
    warmup: Annotated[
        int | None, typer.Option(metavar="N", help="Observations to learn from before watching.")
    ] = None,
    incidents: Annotated[
        bool,
        typer.Option(
            "--incidents", help="Show incidents in place of events; as JSON unless on a terminal."
        ),
    ] = False,
    as_json: Json = False,
    report: Report = None,
    plot: Plot = None,
) -> None:
    """Play a file through the live detectors, and show the events that they raise."""
    from monitor.cli.replay_output import (
        EventTable,
        NoticeTable,
        remarks,
        unjudged_start,
        unwatched_series,
    )
    from monitor.engine.engine import Engine
    from monitor.incidents.notices import Notice
    from monitor.reports.files import check_targets
    from offline.core.wording import printable

    check_targets(report=report, plot=plot)
    flags = {"false_alarm_every": false_alarm_every, "warmup": warmup}
    settings = file.settings(config, flags | {"model": model.overrides()["model"]})
    selection = replace(model.selection, regressors=settings.regressors_in_use())
    recording = _new_recording() if report or plot else None
    with (
        progress("Replaying") as advance,
        file.open(settings, selection, lambda share: advance(share / 2)) as stream,
    ):
        durations = [each for each in settings.model.period or () if isinstance(each, str)]
        if durations and not stream.is_calendar:
            log.warning(
                "the file has no dates, so period %s takes its times for seconds; "
                "a count of rows may be what you want",
                durations[0],
            )
        grouping = settings.incidents if incidents or report else None
        engine = Engine(settings, format_time=stream.format_time, incidents=grouping)
        grouper = _new_grouper(stream, settings)
        if incidents:
            stream.interleave()
            as_json = as_json or not sys.stdout.isatty()
        table = NoticeTable(stream.names) if incidents else EventTable(stream.names)
        for each in _play(stream, engine, grouper, lambda share: advance(0.5 + share / 2)):
            if isinstance(each, Notice) == incidents:
                print(each.to_json() if as_json else table.line(each))
            if recording is not None:
                recording.add(each)
        unwatched = unwatched_series(engine.table(), settings)
        if not as_json:
            print(table.totals(stream.observations, len(unwatched)), flush=True)
        for note in stream.notes():
            # Standard output holds nothing but events under --json.
            print(printable(f"Reading the file: {note}."), file=sys.stderr if as_json else None)
        for remark in remarks(unwatched, engine):
            log.warning("%s", remark)
        if start := unjudged_start(engine.table(), settings, unwatched):
            log.warning("%s", start)
        if recording is not None:
            recording.incidents.add(grouper.open_incidents())
            _write_files(stream, settings, engine, recording, unwatched, report=report, plot=plot)


def _play(
    stream: "Stream", engine: "Engine", grouper: "Grouper", advance: Callable[[float], None]
) -> "Iterator[Event | Notice]":
    done = 0
    for batch in stream.batches():
        yield from engine.feed(batch)
        yield from grouper.feed(engine.take_signals())
        done += len(batch)
        advance(done / stream.observations)
    yield from engine.finish()
    yield from grouper.feed(engine.take_signals())
    yield from grouper.finish()


def _new_grouper(stream: "Stream", settings: "Settings") -> "Grouper":
    from monitor.incidents.grouper import Grouper

    return Grouper(
        settings.incidents,
        spell=lambda signal, time: stream.format_time(signal.series, 0, time, signal.spelling),
    )


def _incidents_in_time_order(stream: "Stream", settings: "Settings") -> "IncidentRecording":
    from monitor.engine.engine import Engine
    from monitor.incidents.notices import Notice
    from monitor.reports.incidents import IncidentRecording

    engine, grouper = Engine(settings, incidents=settings.incidents), _new_grouper(stream, settings)
    found = IncidentRecording()
    found.add(e for e in _play(stream, engine, grouper, lambda _: None) if isinstance(e, Notice))
    found.add(grouper.open_incidents())
    return found


def _new_recording() -> "Recording":
    from monitor.reports.recording import Recording  # loads matplotlib

    return Recording()


def _write_files(
    stream: "Stream",
    settings: "Settings",
    engine: "Engine",
    recording: "Recording",
    unwatched: dict[str, str],
    *,
    report: Path | None,
    plot: Path | None,
) -> None:
    from monitor.reports.incidents import incident_sections
    from monitor.reports.replay import ReplayReport

    series = engine.table()
    lengths = dict(zip(series.names, series.observations.tolist(), strict=True))
    pages = ReplayReport(stream, recording, lengths, unwatched)
    if report:
        # Events go by the file's own order, but incidents need the series side by side.
        found = (
            _incidents_in_time_order(stream, settings)
            if stream.interleave()
            else recording.incidents
        )
        pages.write_report(report, incident_sections(stream, found, settings), len(found.latest))
    if plot:
        pages.write_plot(plot)
