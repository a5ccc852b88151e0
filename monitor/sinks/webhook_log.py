"""The stored stream from which webhooks deliver, and each one's position in it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec import Struct

from monitor.sinks.messages import Message
from monitor.sinks.webhook import WebhookSink
from monitor.state.envelope import unseal
from monitor.state.table import Table

_MESSAGE, _IDS, _POSITIONS = "message/", "ids/", "positions"
# A source that crashes raises its latest events again. They are known by the last 50,000 ids.
_IDS_PER_PAGE, _PAGES_KEPT = 250, 200


class _Ids(Struct):
    ids: list[str]


class _Positions(Struct):
    end: int = 0
    by_webhook: dict[str, int] = {}


class WebhookLog:
    """It keeps its records in ``table``. Store that between ``append`` and ``deliver``."""

    def __init__(self, sinks: Sequence[WebhookSink], table: Table) -> None:
        # Two webhooks may have been given one name.
        seen: Counter[str] = Counter()
        self._sinks = {}
        for sink in sinks:
            self._sinks[f"{sink.name}/{seen[sink.name]}"] = sink
            seen[sink.name] += 1
        self._table = table
        self._messages: dict[int, Message] = {}
        self._pages: dict[int, list[str]] = {}
        self._known: set[str] = set()
        self._stored = _Positions()
        self._end = self._handed_out = 0

    def load(self, key: str, sealed: bytes, what: str) -> None:
        """Take back a stored record, if it is one of this log's."""
        if key.startswith(_MESSAGE):
            self._messages[int(key.removeprefix(_MESSAGE))] = unseal(sealed, Message, what)
        elif key.startswith(_IDS):
            self._pages[int(key.removeprefix(_IDS))] = ids = unseal(sealed, _Ids, what).ids
            self._known.update(ids)
        elif key == _POSITIONS:
            self._stored = unseal(sealed, _Positions, what)

    def resume(self) -> None:
        """After loading, give each webhook what it has yet to deliver. A new one gets nothing."""
        self._messages = dict(sorted(self._messages.items()))
        self._end = self._handed_out = max(self._stored.end, max(self._messages, default=-1) + 1)
        for name, sink in self._sinks.items():
            first = self._stored.by_webhook.get(name, self._end)
            sink.enqueue(each for each in self._messages.items() if each[0] >= first)

    def append(self, messages: Iterable[Message]) -> None:
        """Add those that the log has not had before."""
        for message in messages if self._sinks else ():
            if message.id in self._known:
                continue
            self._messages[self._end] = message
            self._table.put(f"{_MESSAGE}{self._end}", message)
            self._remember(message.id, self._end // _IDS_PER_PAGE)
            self._end += 1

    def deliver(self) -> None:
        """Hand the new messages to the webhooks."""
        new = [(number, self._messages[number]) for number in range(self._handed_out, self._end)]
        for sink in self._sinks.values():
            sink.enqueue(new)
        self._handed_out = self._end

    def note_positions(self) -> None:
        """Record how far each webhook has got, and forget what all of them are past."""
        positions = {}
        for name, sink in self._sinks.items():
            first = sink.position
            reached = self._handed_out if first is None else first
            positions[name] = max(reached, self._stored.by_webhook.get(name, 0))
        if (now := _Positions(self._end, positions)) != self._stored:
            self._stored = now
            self._table.put(_POSITIONS, now)
            self._forget_before(min(positions.values(), default=self._end))

    def _forget_before(self, first: int) -> None:
        while self._messages and (number := next(iter(self._messages))) < first:
            del self._messages[number]
            self._table.remove(f"{_MESSAGE}{number}")

    def _remember(self, message_id: str, page: int) -> None:
        self._known.add(message_id)
        self._pages.setdefault(page, []).append(message_id)
        self._table.put(f"{_IDS}{page}", _Ids(self._pages[page]))
        if expired := self._pages.pop(page - _PAGES_KEPT, None):
            self._known.difference_update(expired)
            self._table.remove(f"{_IDS}{page - _PAGES_KEPT}")
