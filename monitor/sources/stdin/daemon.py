"""The daemon on standard input, with its state in a folder or nowhere."""

import logging
import sys
import time
from contextlib import closing
from functools import partial

from detectors.errors import InputError
from monitor.daemon.processor import Processor
from monitor.daemon.rejections import RejectionReport
from monitor.daemon.schedule import CheckpointSchedule
from monitor.daemon.services import Services
from monitor.dispatch.local import LocalDispatch
from monitor.dispatch.reporter import Reporter
from monitor.events import Event
from monitor.sources.stdin.lines import LineReader
from monitor.state.directory import StateDirectory

log = logging.getLogger(__name__)

# What was read from a pipe after the last checkpoint cannot be read again.
CHECKPOINT_SECONDS = 2.0
IDLE_WAIT_SECONDS = 0.2
VERDICT_WAIT_SECONDS = 0.005
# History that is piped in has no pause this long.
BACKLOG_PAUSE_SECONDS = 0.5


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
        self._processor = Processor(services, None, "stdin")
        self._report = RejectionReport(services, None, "line")
        self._lines = LineReader(sys.stdin.fileno(), services.settings.limits.max_message_bytes)
        self._schedule = CheckpointSchedule(
            services.settings.state.checkpoint_every or CHECKPOINT_SECONDS
        )
        self._unsaved_lines = 0
        self._read_at = 0.0
        if store:
            with self._instruments.restore_seconds.time():
                self._processor.restore(store.read())
            log.info("%d series restored from %s", len(self._processor.engine), store.path)
        stored, place = (store.read_dispatch(), str(store.path)) if store else ({}, "")
        parts = services.settings, services.telemetry, services.webhooks, services.show_notices
        self._dispatch = LocalDispatch(*parts, stored, place)
        self._reporter = Reporter(
            services, self._processor, self._dispatch, self._publish, self._processor.messages
        )

    def run(self) -> None:
        self._services.telemetry.attach("stdin", self._processor.engine)
        self._services.telemetry.set_ready()
        self._services.announce("standard input")
        while not (self._lines.at_end or self._services.stop.requested):
            self._services.watchdog.beat()
            self._step()
        self._services.telemetry.set_unready("stopping")
        self._report.diagnose_mapping(final=True)
        # A stop in the middle of history leaves what is held to the next start, if there is one.
        if self._lines.at_end or (self._store is None and not self._lines.is_behind):
            self._reporter.end_catch_up()
        self._publish(self._processor.engine.drain())
        self._reporter.flush(self._processor.messages)
        if self._store is None:
            self._dispatch.finish()
        self._checkpoint()
        self._dispatch_step()
        if self._store and not self._services.stdout.failed:
            self._dispatch.close(partial(self._store.write, None))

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
            self._report.note(rejected, rows, len(lines))
            self._unsaved_lines += len(lines)
            self._read_at = time.monotonic()
        self._publish(engine.collect())
        self._reporter.step(self._processor.messages, has_backlog=self._has_backlog())
        self._dispatch_step()
        self._instruments.pending_verdicts.set(engine.pending)
        self._report.diagnose_mapping()
        self._services.warnings.summarise()
        if self._store and self._schedule.is_due(self._unsaved_lines):
            try:
                self._checkpoint()
            except InputError as error:
                self._note_failure(error)
                self._schedule.note_checkpoint(0.0)

    def _has_backlog(self) -> bool:
        is_flowing = time.monotonic() - self._read_at < BACKLOG_PAUSE_SECONDS
        return self._lines.is_behind or (is_flowing and self._processor.catch_up.is_racing)

    def _dispatch_step(self) -> None:
        store = None if self._services.stdout.failed else self._store
        try:
            self._dispatch.step(partial(store.write, None) if store else None)
        except InputError as error:
            self._note_failure(error)

    def _note_failure(self, error: InputError) -> None:
        """A full disk is no reason to stop raising alarms."""
        self._instruments.checkpoint_failures.inc()
        self._services.warnings.warn("checkpoints failed", "%s", error)

    def _publish(self, events: list[Event]) -> None:
        self._services.show(events)
        self._reporter.add(events)

    def _checkpoint(self) -> None:
        self._publish(self._processor.engine.drain())
        self._reporter.flush(self._processor.messages)
        # An event that did not get out must not be recorded as raised.
        if self._store is None or self._services.stdout.failed:
            return
        began = time.monotonic()
        self._dispatch.save(partial(self._store.write, self._processor.checkpoint()))
        self._processor.mark_saved()
        self._unsaved_lines = 0
        took = time.monotonic() - began
        self._schedule.note_checkpoint(took)
        self._services.telemetry.observe_checkpoint(took)
