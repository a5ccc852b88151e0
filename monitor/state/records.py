"""What goes inside the envelope. A field may be added, with a default; none may be changed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from msgspec import Struct


class HeldEvent(Struct, frozen=True):
    """An event, as JSON, that was raised while catching up and has gone to no webhook yet."""

    held_at: int  # nanoseconds since 1970, by the clock
    event: str


class Reading(Struct, frozen=True, array_like=True):
    """A counter as a message gave it. Times are microseconds since 1970; an unknown start is 0."""

    start: int
    time: int
    count: float
    total: float | None = None  # the sum of what a histogram has counted
    is_delta: bool = False  # it covers only the time since its start


class SeriesRecord(Struct, frozen=True):
    """One series: the engine's dump, and the round of the idle clock in which it was last fed."""

    name: str
    last_round: int
    dump: dict[str, Any]
    held: list[HeldEvent] = []
    reading: Reading | None = None


class Manifest(Struct, frozen=True):
    """What a checkpoint holds beside its series."""

    series: int = 0
    round: int = 0
    round_began: int | None = None  # microseconds since 1970
    messages: int = 0  # how many have been read
    # In a folder: the next offset of each TOPIC/PARTITION, or how far each query has been read.
    offsets: dict[str, int] = {}


class Head(Struct, frozen=True):
    """The last record of every transaction on a state partition."""

    manifest: Manifest
    offset: int  # the next input offset: the series reflect exactly the records before it
    read_to: int  # the input before this offset had been read when the transaction was made
    base: int  # no current record of the state partition lies before this offset
    journal_length: int = 0


class JournalEntry(Struct, frozen=True):
    """The ids of events that were published since the checkpoint."""

    ids: list[str]


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A checkpoint on its way to a store. ``series`` is lazy, so that it is never all in memory."""

    manifest: Manifest
    series: Iterable[tuple[str, bytes]]
    dropped: list[str]


@dataclass(frozen=True, slots=True)
class StoredCheckpoint:
    """A checkpoint as a store found it. ``place`` names the store in errors."""

    place: str
    manifest: Manifest | None
    series: dict[str, bytes]
