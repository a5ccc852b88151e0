"""Takes the reports of every source, forms incidents, and feeds the webhooks.

A daemon or a group has one. All that it knows is in ``table``, so a store has only to write that
together with its place in the reports.
"""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from msgspec import Struct

from detectors.errors import InputError
from monitor.config.settings import Settings
from monitor.dispatch.incident_log import IncidentLog
from monitor.dispatch.reports import Report
from monitor.incidents.grouper import Grouper
from monitor.incidents.notices import Notice
from monitor.incidents.signals import Signal
from monitor.sinks.messages import as_message
from monitor.sinks.webhook import WebhookSink
from monitor.sinks.webhook_log import WebhookLog
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import DamagedState, unseal
from monitor.state.table import Table

_SCOPE, _SOURCES = "scope/", "sources"
# A source that was catching up, and has said nothing for this long, is not waited for.
_SILENT_SECONDS = 60.0
_REFRESH_SECONDS = 2.0


class _Scope(Struct):
    dump: dict[str, Any]


class _Source(Struct):
    """How far a source has reported: in its input, and in the data's time."""

    run: str
    end: int
    clock: int | None = None
    is_catching_up: bool = False


class _Sources(Struct):
    by_name: dict[str, _Source] = {}
    is_history: bool = False
    group_by: tuple[str, ...] = ()
    # Scopes of an earlier ``group_by`` with an open incident. No source tells them the time.
    former_scopes: list[dict[str, str]] = []


class Dispatcher:
    """Use it on one thread: ``take``, ``tend``, then store the table, and then ``deliver``."""

    def __init__(
        self,
        settings: Settings,
        sinks: Sequence[WebhookSink],
        stored: Mapping[str, bytes] | None = None,
        place: str = "",
    ) -> None:
        self.table = Table(stored)
        self._grouper = Grouper(settings.incidents)
        self._incidents = IncidentLog(self.table)
        self._webhooks = WebhookLog(sinks, self.table)
        self._wants_notices = any("incident" in each.kinds for each in settings.webhooks)
        self._sources = _Sources()
        unreadable = set(self.table.sealed)
        for key, sealed in self.table.sealed.items():
            with refusing_or_discarding(settings.state):
                self._load(key, sealed, f"the record {key!r} in {place}")
                unreadable.remove(key)
        for key in unreadable:
            self.table.remove(key)
        self.table.seal()
        if self._sources.group_by != settings.incidents.group_by:
            self._sources.group_by = settings.incidents.group_by
            self._sources.former_scopes = [each.scope for each in self._grouper.open_incidents()]
        self._heard_at = dict.fromkeys(self._sources.by_name, time.monotonic())
        self._refresh_at: float | None = None
        self._may_hold = True
        self._webhooks.resume()

    def _load(self, key: str, sealed: bytes, what: str) -> None:
        self._incidents.load(key, sealed, what)
        self._webhooks.load(key, sealed, what)
        if key == _SOURCES:
            self._sources = unseal(sealed, _Sources, what)
        elif key.startswith(_SCOPE):
            dump = unseal(sealed, _Scope, what).dump
            try:
                self._grouper.load(key.removeprefix(_SCOPE), dump)
            except InputError as error:
                raise DamagedState(f"{what} cannot be loaded: {error}") from None

    def take(self, report: Report) -> list[Notice]:
        """Returns the notices to publish."""
        source = self._sources.by_name.setdefault(report.source, _Source(report.run, report.end))
        notices = self._grouper.feed(self._unheard(report, source))
        notices += self._advance_former_scopes(report.source, source.clock)
        if source.is_catching_up and report.ends_history:
            self._sources.is_history = True
        source.is_catching_up = report.phase != "live"
        self._may_hold |= source.is_catching_up
        self._heard_at[report.source] = now = time.monotonic()
        self._webhooks.append(report.messages)
        for notice in notices:
            self._page(self._incidents.add(notice, hold=source.is_catching_up))
        if report.signals and self._refresh_at is None:
            self._refresh_at = now + _REFRESH_SECONDS
        return notices

    def finish(self) -> list[Notice]:
        """Judge the signals that are waiting, when the input has ended for good."""
        notices = self._grouper.finish()
        for notice in notices:
            self._page(self._incidents.add(notice, hold=False))
        return notices

    def tend(self) -> None:
        """Do what is due by the clock, and note how far the webhooks have got."""
        now = time.monotonic()
        for name, source in self._sources.by_name.items():
            if source.is_catching_up and now - self._heard_at[name] > _SILENT_SECONDS:
                source.is_catching_up, self._sources.is_history = False, True
        if self._may_hold and not any(s.is_catching_up for s in self._sources.by_name.values()):
            self._page(self._incidents.release(is_history=self._sources.is_history))
            self._may_hold = self._sources.is_history = False
        if self._refresh_at is not None and now >= self._refresh_at:
            self._incidents.refresh(self._grouper.open_incidents())
            self._refresh_at = None
        self._webhooks.note_positions()

    def note_state(self) -> None:
        """Add to the table what changes with every report, and so is stored less often."""
        for key in self._grouper.take_changed():
            is_kept = key in self._grouper
            self.table.put(_SCOPE + key, _Scope(self._grouper.dump(key)) if is_kept else None)
        self.table.put(_SOURCES, self._sources)

    def deliver(self) -> None:
        """Let the webhooks have what is new."""
        self._webhooks.deliver()

    def _advance_former_scopes(self, source: str, clock: int | None) -> list[Notice]:
        if clock is None or not (scopes := self._sources.former_scopes):
            return []
        notices = self._grouper.feed(Signal("clock", clock, source, scope) for scope in scopes)
        still_open = [each.scope for each in self._grouper.open_incidents()]
        self._sources.former_scopes = [scope for scope in scopes if scope in still_open]
        return notices

    def _page(self, notices: Sequence[Notice]) -> None:
        if self._wants_notices:
            self._webhooks.append(map(as_message, notices))

    def _unheard(self, report: Report, source: _Source) -> list[Signal]:
        """A source that reads its input again repeats its signals, though not batch for batch."""
        signals, heard_to = report.signals, source.clock
        if (report.end if report.run == source.run else report.start) >= source.end:
            source.run, source.end = report.run, report.end
        elif heard_to is not None:
            signals = [signal for signal in signals if signal.time > heard_to]
        clocks = (signal.time for signal in reversed(signals) if signal.kind == "clock")
        source.clock = next(clocks, heard_to)
        return signals
