"""Writes one partition of a state topic.

Every transaction ends with the head. A checkpoint writes the series that changed. Between
checkpoints, each transaction that publishes events adds their ids to a journal, so that a replay
from the checkpoint knows which not to publish again.

A series that is too large for a broker's default limit goes on in further records, its parts.
"""

from collections.abc import Sequence

from kafka import TopicPartition
from msgspec.structs import replace

from monitor.sources.kafka.transactions import TransactionalWriter
from monitor.state.envelope import seal
from monitor.state.records import Checkpoint, Head, JournalEntry

HEAD_KEY = b"head"
SERIES_PREFIX = b"series/"
PART_PREFIX = b"part/"
JOURNAL_PREFIX = b"journal/"

IDS_PER_ENTRY = 10_000
PART_BYTES = 500_000


def series_key(name: str, part: int) -> bytes:
    return (PART_PREFIX + b"%d/" % part if part else SERIES_PREFIX) + name.encode()


class Changelog:
    """Call its writing methods inside a transaction.

    ``end`` is the partition's end offset, and ``parts`` counts the records of each series that has
    several.
    """

    def __init__(
        self,
        writer: TransactionalWriter,
        partition: TopicPartition,
        head: Head,
        end: int,
        parts: dict[str, int],
    ) -> None:
        self.head = head
        self._writer = writer
        self._partition = partition
        self._end = end
        self._parts = parts

    def note_published(self, ids: Sequence[str], read_to: int) -> None:
        """Record that these events are out, as are the dead letters before ``read_to``."""
        length = self.head.journal_length
        for start in range(0, len(ids), IDS_PER_ENTRY):
            entry = JournalEntry(list(ids[start : start + IDS_PER_ENTRY]))
            self._send(JOURNAL_PREFIX + b"%d" % length, seal(entry))
            length += 1
        self._finish(replace(self.head, read_to=read_to, journal_length=length))

    def needs_everything(self, changed: int, total: int) -> bool:
        """Whether to write every series, which keeps a restore to two records a series.

        Compaction alone would not: it runs when the broker pleases.
        """
        further = sum(self._parts.values()) - len(self._parts)
        return self._end - self.head.base + changed >= 2 * (total + further)

    def checkpoint(self, checkpoint: Checkpoint, offset: int, *, has_everything: bool) -> None:
        """Store the state that reflects the input before ``offset``, and empty the journal."""
        for name in checkpoint.dropped:
            self._replace(name, b"")
        for name, sealed in checkpoint.series:
            self._replace(name, sealed)
        # The broker's word for it: a count that is one too high would lose a series.
        first = self._writer.first_offset(self._partition) if has_everything else None
        base = self.head.base if first is None else first
        self._finish(Head(checkpoint.manifest, offset=offset, read_to=offset, base=base))

    def _replace(self, name: str, sealed: bytes) -> None:
        """Every record of the series that is no longer needed gets a tombstone."""
        count = -(-len(sealed) // PART_BYTES)
        for part in range(max(count, self._parts.pop(name, 1))):
            piece = sealed[part * PART_BYTES : (part + 1) * PART_BYTES]
            self._send(series_key(name, part), piece or None)
        if count > 1:
            self._parts[name] = count

    def _finish(self, head: Head) -> None:
        self._send(HEAD_KEY, seal(head))
        self.head = head
        self._end += 1  # the commit marker

    def _send(self, key: bytes, value: bytes | None) -> None:
        self._end += 1  # We are the only writer, so counting tells about where the end is.
        topic, number = self._partition
        self._writer.send(topic, key, value, partition=number)
