"""The recent incidents with their notices, and which of those have gone to webhooks."""

import time
from collections.abc import Iterable

from monitor.dispatch.board import CHARTED, INCIDENT, IncidentRecord, trace_key
from monitor.incidents.notices import Notice, parse_notice
from monitor.state.envelope import unseal
from monitor.state.table import Table

RESOLVED_KEPT = 100


class IncidentLog:
    """It keeps its records in ``table``."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._records: dict[str, IncidentRecord] = {}

    def load(self, key: str, sealed: bytes, what: str) -> None:
        """Take back a stored record, if it is one of this log's."""
        if key.startswith(INCIDENT):
            self._records[key.removeprefix(INCIDENT)] = unseal(sealed, IncidentRecord, what)

    def add(self, notice: Notice, *, hold: bool) -> list[Notice]:
        """Returns the notice if it may go to webhooks now. None overtakes one that is held."""
        record = self._records.setdefault(notice.id, IncidentRecord([], time.time()))
        may_go = not hold and record.settled == len(record.notices)
        record.notices.append(notice.to_json())
        record.standing = None
        if may_go:
            record.settled, record.has_paged = len(record.notices), True
        self._note(notice, record)
        if notice.state == "resolved":
            record.resolved_at = time.time()
            self._forget_the_oldest()
        return [notice] if may_go else []

    def release(self, *, is_history: bool) -> list[Notice]:
        """The held notices that are to go out.

        Of history, that is the first and the latest of an incident that is still open, and the
        latest of one that people have been told of.
        """
        released: list[Notice] = []
        for name, record in self._records.items():
            held = record.notices[record.settled :]
            if not held:
                continue
            if is_history and record.has_paged:
                held = held[-1:]
            elif is_history:
                held = held[:1] + held[1:][-1:] if record.resolved_at is None else []
            released += map(parse_notice, held)
            record.settled, record.has_paged = len(record.notices), record.has_paged or bool(held)
            self._table.put(INCIDENT + name, record)
        return sorted(released, key=lambda notice: notice.time_us)

    def refresh(self, standing: Iterable[Notice]) -> None:
        """Note how the open incidents stand between their notices."""
        for notice in standing:
            record, text = self._records.get(notice.id), notice.to_json()
            if record and text != (record.standing or record.notices[-1]):
                record.standing = text
                self._note(notice, record)

    def _note(self, notice: Notice, record: IncidentRecord) -> None:
        charted = [each.name for each in notice.series[:CHARTED]]
        record.charted = list(dict.fromkeys(record.charted + charted))
        self._table.put(INCIDENT + notice.id, record)

    def _forget_the_oldest(self) -> None:
        resolved = [(r.resolved_at, name) for name, r in self._records.items() if r.resolved_at]
        for _, name in sorted(resolved)[:-RESOLVED_KEPT]:
            record = self._records[name]
            # Whoever was told that it opened has yet to hear that it is over.
            if not (record.has_paged and record.settled < len(record.notices)):
                del self._records[name]
                for key in (INCIDENT + name, *(trace_key(name, each) for each in record.charted)):
                    self._table.remove(key)
