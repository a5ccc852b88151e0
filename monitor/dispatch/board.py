"""The recent incidents as metrics and pages show them. Every member of a group has the same."""

import threading
from dataclasses import dataclass

from msgspec import Struct

from monitor.dispatch.traces import Trace
from monitor.incidents.notices import Notice, parse_notice
from monitor.state.envelope import unseal

INCIDENT, TRACE = "incident/", "trace/"
# How many of an incident's series get a chart.
CHARTED = 8


class IncidentRecord(Struct):
    """Notices are JSON. Times are by the clock."""

    notices: list[str]
    opened_at: float
    resolved_at: float | None = None
    # The incident as it stands, if that is not what its latest notice says.
    standing: str | None = None
    # How many of its notices have gone to webhooks, or were kept from them for good.
    settled: int = 0
    has_paged: bool = False
    charted: list[str] = []


@dataclass(frozen=True, slots=True)
class Shown:
    """An incident that ``has_paged`` was open in the present, and not only found in history."""

    notices: list[Notice]
    current: Notice
    opened_at: float
    resolved_at: float | None
    has_paged: bool

    @property
    def is_open(self) -> bool:
        return self.current.state != "resolved"


def trace_key(incident: str, series: str) -> str:
    return f"{TRACE}{incident}/{series}"


def is_board_key(key: str) -> bool:
    return key.startswith((INCIDENT, TRACE))


class Board:
    """Safe from any thread. ``unavailable_because`` says why this daemon finds no incidents."""

    def __init__(self) -> None:
        self.unavailable_because: str | None = None
        self._lock = threading.Lock()
        self._incidents: dict[str, Shown] = {}
        self._traces: dict[str, bytes] = {}

    def apply(self, key: str, sealed: bytes | None) -> None:
        """Take a stored record, or its removal. Raises InputError for one that cannot be read."""
        if key.startswith(TRACE):
            if sealed is None:
                self._traces.pop(key, None)
            else:
                unseal(sealed, Trace, f"the record {key!r}")
                self._traces[key] = sealed
        elif key.startswith(INCIDENT):
            shown = sealed and _shown(unseal(sealed, IncidentRecord, f"the record {key!r}"))
            with self._lock:
                if shown:
                    self._incidents[key.removeprefix(INCIDENT)] = shown
                else:
                    self._incidents.pop(key.removeprefix(INCIDENT), None)

    def incidents(self) -> list[Shown]:
        """The open ones first, and then the latest first."""
        with self._lock:
            shown = list(self._incidents.values())
        return sorted(shown, key=lambda s: (not s.is_open, -s.current.began_us, s.current.id))

    def incident(self, name: str) -> Shown | None:
        return self._incidents.get(name)

    def trace(self, incident: str, series: str) -> Trace | None:
        sealed = self._traces.get(trace_key(incident, series))
        return None if sealed is None else unseal(sealed, Trace, "a trace")


def _shown(record: IncidentRecord) -> Shown:
    notices = [parse_notice(text) for text in record.notices]
    current = parse_notice(record.standing) if record.standing else notices[-1]
    return Shown(notices, current, record.opened_at, record.resolved_at, record.has_paged)
