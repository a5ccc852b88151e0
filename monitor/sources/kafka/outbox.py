"""What a partition has to publish in its next transaction."""

from collections import Counter
from collections.abc import Iterable, Sequence

from kafka import TopicPartition

from monitor.daemon.rejections import Rejected
from monitor.events import Event
from monitor.sources.kafka.series_names import claim_key
from monitor.sources.kafka.topics import Topics
from monitor.sources.kafka.transactions import TransactionalWriter

# Half of what a broker takes by default: a letter that is refused would stop the partition.
MAX_LETTER_BYTES = 500_000
MAX_LETTER_KEY_BYTES = 10_000
MAX_DETAIL_LENGTH = 1_000


class Outbox:
    """``published`` holds the ids that went out after the checkpoint which was restored."""

    def __init__(self, topics: Topics, source: TopicPartition, published: Iterable[str]) -> None:
        self._topics = topics
        self._source = source
        self._already_published = Counter(published)
        self.events: list[Event] = []
        self.dead_letters: list[Rejected] = []
        self._claims: dict[str, bool] = {}

    def __bool__(self) -> bool:
        return bool(self.events or self.dead_letters or self._claims)

    def add_events(self, events: Sequence[Event]) -> list[Event]:
        """Keep, and return, those that are not being raised again by a replay."""
        fresh = []
        for event in events:
            if self._already_published[event.id]:
                self._already_published[event.id] -= 1
            else:
                fresh.append(event)
        self.events += fresh
        return fresh

    def end_replay(self) -> None:
        """Call at a checkpoint. Only a changed config leaves ids that were never raised again."""
        self._already_published.clear()

    def add_rejected(self, rejected: Sequence[Rejected]) -> None:
        """One letter for each message, however many of its parts were rejected."""
        if self._topics.dead_letters:
            first = {each.message.offset: each for each in reversed(rejected)}
            self.dead_letters += [first[offset] for offset in sorted(first)]

    def add_claims(self, name_changes: dict[str, bool]) -> None:
        self._claims |= name_changes

    def send(self, writer: TransactionalWriter) -> None:
        """Hand everything to an open transaction, and empty the box."""
        for event in self.events:
            writer.send(self._topics.events, event.series.encode(), event.to_json().encode())
        for letter in self.dead_letters:
            self._send_letter(writer, letter)
        for name, is_held in self._claims.items():
            key = claim_key(self._source, name)
            writer.send(self._topics.series_names, key, b"" if is_held else None, partition=0)
        self.events, self.dead_letters, self._claims = [], [], {}

    def _send_letter(self, writer: TransactionalWriter, letter: Rejected) -> None:
        key, value = letter.message.key or b"", letter.message.value
        headers = {
            "reason": letter.reason,
            "detail": letter.detail[:MAX_DETAIL_LENGTH],
            "topic": self._source.topic,
            "partition": self._source.partition,
            "offset": letter.message.offset,
        }
        if len(value or b"") > MAX_LETTER_BYTES or len(key) > MAX_LETTER_KEY_BYTES:
            headers["truncated"] = "true"
        writer.send(
            str(self._topics.dead_letters),
            key[:MAX_LETTER_KEY_BYTES],
            value and value[:MAX_LETTER_BYTES],
            headers=[
                (f"breakline.{name}", str(text).encode(errors="replace"))
                for name, text in headers.items()
            ],
        )
