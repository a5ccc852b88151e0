"""A daemon that works alone on one feed, with its state in a folder or nowhere."""

import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Protocol

import msgspec

from detectors.errors import InputError
from monitor.daemon.processor import Decoding, Processor
from monitor.daemon.rejections import Message, RejectionReport
from monitor.daemon.schedule import CheckpointSchedule
from monitor.daemon.services import Services
from monitor.dispatch.local import LocalDispatch
from monitor.dispatch.reporter import Reporter
from monitor.events import Event
from monitor.state.directory import StateDirectory

log = logging.getLogger(__name__)

IDLE_WAIT_SECONDS = 0.2
# History that is piped in has no pause this long.
BACKLOG_PAUSE_SECONDS = 0.5


class Feed(Protocol):
    """``place`` words where a message is. A feed with a ``decoder`` counts its own messages."""

    source: str
    place: str
    checkpoint_seconds: float
    at_end: bool
    is_behind: bool

    @property
    def topic(self) -> str | None: ...

    @property
    def decoder(self) -> Decoding | None: ...

    @property
    def offsets(self) -> dict[str, int]:
        """How far it has been read. They are stored with the state that reflects them."""

    def start(self, offsets: Mapping[str, int]) -> None:
        """Called once the state is restored. From then on it says whether the daemon is ready."""

    def read(self, timeout: float) -> Sequence[Message]: ...


def watch_alone(services: Services, feed: Feed) -> None:
    """Run until the feed ends or a stop is requested."""
    state = services.settings.state
    if state.directory is None:
        _Watch(services, feed, None).run()
        return
    with closing(StateDirectory(state.directory, state)) as store:
        _Watch(services, feed, store).run()


class _Watch:
    def __init__(self, services: Services, feed: Feed, store: StateDirectory | None) -> None:
        self._services = services
        self._instruments = services.telemetry.instruments
        self._store = store
        self._feed = feed
        self._processor = Processor(services, feed.topic, feed.source, feed.decoder)
        self._report = RejectionReport(services, feed.topic, feed.place)
        self._schedule = CheckpointSchedule(
            services.settings.state.checkpoint_every or feed.checkpoint_seconds
        )
        self._saved_offsets: dict[str, int] = {}
        self._unsaved = 0
        self._read_at = 0.0
        if store:
            with self._instruments.restore_seconds.time():
                checkpoint = store.read()
                self._processor.restore(checkpoint)
            self._saved_offsets = checkpoint.manifest.offsets if checkpoint.manifest else {}
            log.info("%d series restored from %s", len(self._processor.engine), store.path)
        stored, place = (store.read_dispatch(), str(store.path)) if store else ({}, "")
        parts = services.settings, services.telemetry, services.webhooks, services.show_notices
        self._dispatch = LocalDispatch(*parts, stored, place)
        self._reporter = Reporter(
            services, self._processor, self._dispatch, self._publish, self._processor.messages
        )

    def run(self) -> None:
        self._services.telemetry.attach(self._feed.source, self._processor.engine)
        self._feed.start(self._saved_offsets)
        while not (self._feed.at_end or self._services.stop.requested):
            self._services.watchdog.beat()
            self._step()
        self._services.telemetry.set_unready("stopping")
        self._report.diagnose_mapping(final=True)
        # A stop in the middle of history leaves what is held to the next start, if there is one.
        if self._feed.at_end or (self._store is None and not self._feed.is_behind):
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
        wait = 0.0 if engine.pending else IDLE_WAIT_SECONDS
        if not self._processor.is_overloaded and (messages := self._feed.read(wait)):
            events, rejected, rows = self._processor.feed(messages)
            self._publish(events)
            self._report.note(rejected, rows, 0 if self._feed.decoder else len(messages))
            self._unsaved += len(messages)
            self._read_at = time.monotonic()
        self._publish(engine.collect())
        self._reporter.step(self._processor.messages, has_backlog=self._has_backlog())
        self._dispatch_step()
        self._instruments.pending_verdicts.set(engine.pending)
        self._report.diagnose_mapping()
        self._services.warnings.summarise()
        unsaved = self._unsaved or self._feed.offsets != self._saved_offsets
        if self._store and self._schedule.is_due(unsaved):
            try:
                self._checkpoint()
            except InputError as error:
                self._note_failure(error)
                self._schedule.note_checkpoint(0.0)

    def _has_backlog(self) -> bool:
        is_flowing = time.monotonic() - self._read_at < BACKLOG_PAUSE_SECONDS
        return self._feed.is_behind or (is_flowing and self._processor.catch_up.is_racing)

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
        checkpoint, offsets = self._processor.checkpoint(), self._feed.offsets
        manifest = msgspec.structs.replace(checkpoint.manifest, offsets=offsets)
        self._dispatch.save(partial(self._store.write, replace(checkpoint, manifest=manifest)))
        self._saved_offsets = offsets
        self._processor.mark_saved()
        self._unsaved = 0
        took = time.monotonic() - began
        self._schedule.note_checkpoint(took)
        self._services.telemetry.observe_checkpoint(took)
