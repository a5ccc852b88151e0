"""Signals in, notices out, for any number of scopes."""

from collections.abc import Iterable
from typing import Any

import msgspec

from detectors.errors import InputError
from monitor.config.incidents import IncidentSettings
from monitor.incidents.evidence import Terms
from monitor.incidents.notices import Notice
from monitor.incidents.scope import Scope
from monitor.incidents.signals import Signal
from monitor.incidents.wording import TimeFormatter, spell_by_example, write_notice
from monitor.times.instants import SECOND

_LAYOUT = 1


class Grouper:
    """Use it on one thread. ``spell`` writes the times of notices."""

    def __init__(
        self, settings: IncidentSettings, *, spell: TimeFormatter = spell_by_example
    ) -> None:
        self._terms = Terms(settings.false_every * SECOND, *settings.hold)
        self._spell = spell
        self._scopes: dict[str, Scope] = {}
        self._changed: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._scopes)

    def __contains__(self, key: str) -> bool:
        return key in self._scopes

    def feed(self, signals: Iterable[Signal]) -> list[Notice]:
        """Take signals in the order of their arrival."""
        notices: list[Notice] = []
        labels: dict[str, str] | None = None
        for signal in signals:
            if signal.scope != labels:
                labels, key = signal.scope, signal.key
            scope = self._scopes.get(key)
            if signal.kind != "clock":
                scope = scope or self._scopes.setdefault(key, Scope(labels))
                scope.waiting.append(signal)
            elif scope is None:
                continue
            elif scope.is_deserted:
                del self._scopes[key]
            else:
                notices += self._advance(scope, scope.note_clock(signal))
            self._changed[key] = None
        return notices

    def finish(self) -> list[Notice]:
        """Judge the signals that are waiting for a clock. Open incidents stay open."""
        notices: list[Notice] = []
        for key, scope in self._scopes.items():
            times = [signal.time for signal in scope.waiting] + [scope.latest]
            notices += self._advance(scope, max(times))
            self._changed[key] = None
        return notices

    def open_incidents(self) -> list[Notice]:
        """Each open incident as it stands, under the id, state and time of its latest notice."""
        return [
            write_notice(incident, scope.labels, self._spell)
            for scope in self._scopes.values()
            for incident in scope.incidents
            if incident.is_open
        ]

    def keys(self) -> list[str]:
        """The key of every scope."""
        return list(self._scopes)

    def take_changed(self) -> list[str]:
        """The keys of the scopes that have changed, or been forgotten, since the last call."""
        changed, self._changed = list(self._changed), {}
        return changed

    def dump(self, key: str) -> dict[str, Any]:
        """A scope's state as plain values, which suit JSON and MessagePack."""
        plain = msgspec.to_builtins(self._scopes[key], str_keys=True)
        return {"layout": _LAYOUT, "scope": plain}

    def load(self, key: str, dumped: dict[str, Any]) -> None:
        """Restore a scope."""
        if (layout := dumped.get("layout")) != _LAYOUT:
            raise InputError(f"incident state has layout {layout!r}; this release reads {_LAYOUT}")
        try:
            self._scopes[key] = msgspec.convert(dumped.get("scope"), Scope, str_keys=True)
        except msgspec.ValidationError as error:
            raise InputError(f"incident state is damaged: {error}") from None

    def _advance(self, scope: Scope, until: int) -> list[Notice]:
        return [
            write_notice(incident, scope.labels, self._spell)
            for incident in scope.advance(until, self._terms)
        ]
