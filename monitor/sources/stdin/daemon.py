"""The daemon on standard input, with its state in a folder or nowhere."""

import logging
import sys
import time
from contextlib import closing

from detectors.errors import InputError
from monitor.daemon.processor import Processor
from monitor.daemon.rejections import RejectionReport
from monitor.daemon.schedule import CheckpointSchedule
from monitor.daemon.services import Services
from monitor.events import Event
from monitor.sources.stdin.lines import LineReader
from monitor.state.directory import StateDirectory

log = logging.getLogger(__name__)

# What was read from a pipe after the last checkpoint cannot be read again.
CHECKPOINT_SECONDS = 2.0
IDLE_WAIT_SECONDS = 0.2
VERDICT_WAIT_SECONDS = 0.005


def watch_stdin(services: Services) -> None:
    """Run until the input ends or a stop is requested."""
    if sys.stdin is None:
        raise InputError("standard input is closed")
    state = services.settings.state
    if state.directory is None:
        _Watch(services, None).run()
        return
    with closing(StateDirectory(state.directory, state)) as store:
        _Watch(services, store).run()


class _Watch:
    def __init__(self, services: Services, store: StateDirectory | None) -> None:
        self._services = services
        self._instruments = services.telemetry.instruments
        self._store = store
        self._processor = Processor(services, None)
        self._report = RejectionReport(services, None, "line")
        self._lines = LineReader(sys.stdin.fileno(), services.settings.limits.max_message_bytes)
        self._schedule = CheckpointSchedule(
            services.settings.state.checkpoint_every or CHECKPOINT_SECONDS
        )
        self._unsaved_lines = 0

    def run(self) -> None:
        engine = self._processor.engine
        if self._store:
            with self._instruments.restore_seconds.time():
                self._processor.restore(self._store.read())
            log.info("%d series restored from %s", len(engine), self._store.path)
        self._services.telemetry.attach("stdin", engine)
        self._services.telemetry.set_ready()
        self._services.announce("standard input")
        while not (self._lines.at_end or self._services.stop.requested):
            self._services.watchdog.beat()
            self._step()
        self._services.telemetry.set_unready("stopping")
        self._report.diagnose_mapping(final=True)
        self._checkpoint()

    def _step(self) -> None:
        engine = self._processor.engine
        self._instruments.paused.set(self._processor.is_overloaded)
        if self._processor.is_overloaded:
            time.sleep(VERDICT_WAIT_SECONDS)
        elif lines := self._lines.read(
            VERDICT_WAIT_SECONDS if engine.pending else IDLE_WAIT_SECONDS
        ):
            events, rejected, rows = self._processor.feed(lines)
            self._publish(events)
            self._report.note(rejected, rows)
            self._unsaved_lines += len(lines)
        self._publish(engine.collect())
        self._instruments.pending_verdicts.set(engine.pending)
        self._report.diagnose_mapping()
        self._services.warnings.summarise()
        if self._store and self._schedule.is_due(self._unsaved_lines):
            try:
                self._checkpoint()
            except InputError as error:
                # A full disk is no reason to stop raising alarms.
                self._instruments.checkpoint_failures.inc()
                self._services.warnings.warn("checkpoints failed", "%s", error)
                self._schedule.note_checkpoint(0.0)

    def _publish(self, events: list[Event]) -> None:
        self._services.publish(events, events)

    def _checkpoint(self) -> None:
        self._publish(self._processor.engine.drain())
        # An event that did not get out must not be recorded as raised.
        if self._store is None or self._services.stdout.failed:
            return
        self._services.flush()
        began = time.monotonic()
        self._store.write(self._processor.checkpoint())
        self._processor.mark_saved()
        self._unsaved_lines = 0
        took = time.monotonic() - began
        self._schedule.note_checkpoint(took)
        self._services.telemetry.observe_checkpoint(took)
