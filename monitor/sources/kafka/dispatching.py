"""The task that runs the group's dispatcher: notices exactly once, and webhooks at least once."""

import logging
import time
from collections.abc import Sequence

from detectors.errors import InputError
from monitor.dispatch.board import INCIDENT, is_board_key
from monitor.dispatch.dispatcher import Dispatcher
from monitor.dispatch.reports import Report
from monitor.incidents.notices import Notice
from monitor.incidents.signals import scope_key
from monitor.sinks.webhook import fingerprint
from monitor.sources.kafka.incident_topics import WEBHOOKS_KEY, IncidentTopics
from monitor.sources.kafka.link import Link
from monitor.sources.kafka.ownership import take_over
from monitor.sources.kafka.reader import Rewound
from monitor.sources.kafka.task import IDLE_SECONDS, Context, StdoutFailed
from monitor.sources.kafka.unpacking import Record
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import DamagedState, unseal
from monitor.state.records import Checkpoint, Manifest

log = logging.getLogger(__name__)

SAVE_SECONDS = 30.0
DELIVERY_SECONDS = 0.1
HANDOVER_SECONDS = 1.5
LAST_REPORTS_SECONDS = 10.0


class DispatchTask:
    """Notices, state and position are written in one transaction, so nothing needs a journal."""

    def __init__(self, context: Context, link: Link) -> None:
        self._context, self._link = context, link
        self._services = services = context.services
        self._topics = topics = IncidentTopics.of(context.topics)
        owned = take_over(context, [topics.notices, topics.board.topic], context.first_offset)
        self._writer, self._changelog, stored = owned.writer, owned.changelog, owned.stored
        with refusing_or_discarding(services.settings.state):
            if stored.manifest and stored.manifest.series != len(stored.series):
                raise DamagedState(f"{stored.place} is damaged: some of its records are gone")
        for sink in services.webhooks:
            context.resources.callback(sink.withdraw)
        self._dispatcher = Dispatcher(
            services.settings, services.webhooks, stored.series, stored.place
        )
        self._reader = context.open_reader(self.saved_offset, is_lossless=False)
        self._notices: list[Notice] = []
        self._save_at = 0.0
        # The board's topic may be new.
        board = {k: v for k, v in self._dispatcher.table.sealed.items() if k.startswith(INCIDENT)}
        self._commit(board | {WEBHOOKS_KEY: fingerprint(services.webhooks)})
        log.info("this member forms the group's incidents, and delivers to its webhooks")

    @property
    def position(self) -> int:
        return self._reader.position

    @property
    def saved_offset(self) -> int:
        return self._changelog.head.offset

    def step(self) -> float:
        try:
            self._take(self._reader.read())
        except Rewound:
            self._commit()
        self._dispatcher.tend()
        is_due = self.position != self.saved_offset and time.monotonic() >= self._save_at
        if self._dispatcher.table.has_changes or is_due:
            self._commit()
        if self._reader.has_more:
            return 0
        is_delivering = any(sink.position is not None for sink in self._services.webhooks)
        return DELIVERY_SECONDS if is_delivering else IDLE_SECONDS

    def checkpoint(self) -> None:
        """Let the posts that are under way finish, so that the next owner need not repeat them."""
        is_stopping = self._services.stop.requested
        if is_stopping:
            self._take_last_reports()
        for sink in self._services.webhooks:
            sink.flush(None if is_stopping else HANDOVER_SECONDS)
        self._dispatcher.tend()
        self._commit()

    def _take_last_reports(self) -> None:
        """No member may come after this one to deliver them."""
        deadline = time.monotonic() + min(
            LAST_REPORTS_SECONDS, self._services.settings.state.stop_timeout / 3
        )
        self._link.wait_for_sources(deadline - time.monotonic())
        end = self._context.cluster.end_offset(self._context.partition)
        while self.position < end and time.monotonic() < deadline:
            if self.step():
                time.sleep(0.02)

    def _take(self, records: Sequence[Record]) -> None:
        for record in records:
            try:
                report = unseal(record.value, Report, f"offset {record.offset} of the signals")
            except InputError as error:
                self._services.warnings.warn("unreadable signals", "%s; skipping it", error)
            else:
                self._notices += self._dispatcher.take(report)

    def _commit(self, board: dict[str, bytes] | None = None) -> None:
        notices, self._notices, table = self._notices, [], self._dispatcher.table
        self._services.show_notices(notices)
        if self._services.stdout.failed:
            raise StdoutFailed
        self._dispatcher.note_state()
        changes = table.changes()
        everything = self._changelog.needs_everything(len(changes), len(table.sealed))
        written = table.sealed if everything else {k: v for k, v in changes.items() if v}
        dropped = [key for key, sealed in changes.items() if sealed is None]
        shown = (board or {}) | {key: each for key, each in changes.items() if is_board_key(key)}
        with self._writer.transaction():
            for notice in notices:
                key = scope_key(notice.scope).encode()
                self._writer.send(self._topics.notices, key, notice.to_json().encode())
            for name, sealed in shown.items():
                self._writer.send(self._topics.board.topic, name.encode(), sealed, partition=0)
            checkpoint = Checkpoint(Manifest(len(table.sealed)), written.items(), dropped)
            self._changelog.checkpoint(checkpoint, self.position, has_everything=everything)
        table.mark_saved()
        self._save_at = time.monotonic() + SAVE_SECONDS
        self._dispatcher.deliver()
