"""One source's path from messages to events, and its state on the way in and out."""

import logging
import time
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.daemon.feed_warnings import FeedWarnings
from monitor.daemon.idleness import IdleClock
from monitor.daemon.rejections import Message, Rejected
from monitor.daemon.services import Services
from monitor.dispatch.catching_up import CatchUp, Phase
from monitor.dispatch.held_events import HeldEvents
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.events import Event
from monitor.messages.counters import fill_rates
from monitor.messages.decoder import Decoder
from monitor.messages.mapping import Record
from monitor.messages.rejections import Rejection
from monitor.state.damage import refusing_or_discarding
from monitor.state.envelope import DamagedState, seal, unseal
from monitor.state.records import Checkpoint, Manifest, Reading, SeriesRecord, StoredCheckpoint

log = logging.getLogger(__name__)

# Fits and looks get this long before events are published and other series have their turn.
PAUSE_SECONDS = 0.1
# Past either, the input waits: a storm of alarms costs time and not memory.
MAX_PENDING_VERDICTS = 256
MAX_HELD_ROWS = 50_000
# The longest that it takes for an event to be held, once the engine has raised it.
_HOLDING_SECONDS = 60.0


class Decoding(Protocol):
    """What a processor needs of a ``Decoder``."""

    positions: Sequence[int]

    def decode(self, records: Sequence[Record]) -> tuple[Batch, list[Rejection]]: ...


class CaughtUp(NamedTuple):
    """The events that were held and are still news, and whether any were left out as history."""

    news: list[Event]
    was_history: bool


class Processor:
    """For one Kafka partition, or for standard input if ``topic`` is None. Use it on one thread.

    With the name of its ``source`` it gathers signals, and holds events back while it catches up.
    A ``Reporter`` must then take both.
    """

    def __init__(
        self,
        services: Services,
        topic: str | None,
        source: str = "",
        decoder: Decoding | None = None,
    ) -> None:
        self.source = source
        self.messages = 0  # over all runs
        self._services = services
        self._limits = services.settings.limits
        self._topic = topic
        self._decoder = decoder or Decoder(services.settings, topic)
        self._feed_warnings = FeedWarnings(services, topic)
        self.engine = Engine(
            services.settings,
            pause=PAUSE_SECONDS,
            max_series=self._limits.max_series,
            on_refusal=lambda _, row, reason: self._refused.append((row, reason)),
            on_reestimation=services.telemetry.observe_reestimation,
            incidents=services.settings.incidents if source else None,
            source=source,
        )
        self.catch_up = CatchUp()
        self._held = HeldEvents(services.settings, topic, self.engine)
        self._note_catching_up()
        self._refused: list[tuple[int, str]] = []
        self._clock = IdleClock(self._limits.expire_after)
        self._readings: dict[str, Reading] = {}
        self._unsaved: set[str] = set()
        self._name_changes: dict[str, bool] = {}

    @property
    def is_overloaded(self) -> bool:
        return self.engine.pending > MAX_PENDING_VERDICTS or self.engine.held > MAX_HELD_ROWS

    @property
    def has_had_rows(self) -> bool:
        """Whether any message was ever decoded, in this run or in the state that was restored."""
        return self._clock.round_began is not None

    def feed(self, messages: Sequence[Message]) -> tuple[list[Event], list[Rejected], int]:
        """Return the events, what was rejected, and the number of rows that were decoded."""
        batch, rejections = self._decoder.decode(messages)
        self.messages += len(messages)
        rejected = [Rejected(messages[r.position], r.reason, r.detail) for r in rejections]
        events: list[Event] = []
        if len(batch):
            was_live = self.phase == "live"
            self.catch_up.note_rows(int(batch.times.min()), int(batch.times.max()))
            if was_live and self.phase != "live":
                self._note_catching_up()
        times = self._idle_times(batch, messages)
        cuts = self._clock.rows_ending_a_round(times)
        for piece, (start, stop) in enumerate(pairwise([0, *cuts, len(batch)])):
            if piece:
                events += self._expire(int(times[start]))
            if start < stop:
                fill_rates(batch, range(start, stop), self._readings)
                events += self.engine.feed(_rows(batch, start, stop))
            rejected += self._take_refused(batch, messages, start)
        self._feed_warnings.inspect(messages, batch)
        self._feed_warnings.inspect_rows(self.engine)
        return events, rejected, len(batch)

    @property
    def phase(self) -> Phase:
        return self.catch_up.phase

    def news_among(self, events: Sequence[Event]) -> Sequence[Event]:
        """Those that may go to webhooks now. The others are held until ``end_catch_up``."""
        if self.phase == "live":
            return events
        self._held.hold(events)
        return ()

    def end_catch_up(self) -> CaughtUp:
        """Drain the engine first, and pass its events through ``news_among``."""
        was_history = self.catch_up.end()
        self._unsaved.update(self._held.by_series)
        news = self._held.release(self.catch_up.newest if was_history else None)
        self._note_catching_up()
        return CaughtUp(news, was_history)

    def _note_catching_up(self) -> None:
        if self.source:
            held = (
                each[0].held_at / 1e9 - _HOLDING_SECONDS for each in self._held.by_series.values()
            )
            since = None if self.phase == "live" else min(held, default=time.time())
            self._services.telemetry.set_catching_up(self.source, since)

    def _idle_times(self, batch: Batch, messages: Sequence[Message]) -> NDArray[np.int64]:
        """Kafka's own timestamps where there are any, so that a backfill of years ages nothing."""
        if self._topic is None:
            return batch.times
        stamps = np.array([message.timestamp for message in messages], dtype=np.int64)
        if self._decoder.positions != range(len(messages)):
            stamps = stamps[np.asarray(self._decoder.positions, dtype=np.intp)]
        times: NDArray[np.int64] = stamps.clip(0, 2**53) * 1_000
        return times

    def _take_refused(
        self, batch: Batch, messages: Sequence[Message], start: int
    ) -> list[Rejected]:
        refused, self._refused = self._refused, []
        for row, _ in refused:
            self._readings.pop(batch.series[start + row], None)
        limit = f"limits.max_series is {self._limits.max_series}"
        return [
            Rejected(
                messages[self._decoder.positions[start + row]],
                reason,
                f"no room for series {batch.series[start + row]!r}: {limit}",
            )
            for row, reason in refused
        ]

    def _expire(self, now: int) -> list[Event]:
        # Rows that are held back belong to the round that is ending.
        events = self.engine.drain()
        self._note_changes()
        for name in self._clock.next_round(now):
            events += self.engine.drop(name)
            self._readings.pop(name, None)
            self._unsaved.add(name)
            self._name_changes[name] = False
            self._services.telemetry.instruments.expired_series.inc()
        return events

    def _note_changes(self) -> None:
        # Falling silent is a change to store, but it must not put off expiry.
        self._unsaved.update(self.engine.take_silenced())
        fed = self.engine.take_changed()
        if self._topic is not None:
            known = self._clock.last_round
            self._name_changes |= {name: True for name in fed if name not in known}
        self._clock.note_fed(fed)
        self._unsaved.update(fed)

    def take_name_changes(self) -> dict[str, bool]:
        """The series that appeared (True) or expired (False) since the last call."""
        self._note_changes()
        taken, self._name_changes = self._name_changes, {}
        return taken

    def count_unsaved(self) -> int:
        self._note_changes()
        return len(self._unsaved)

    def checkpoint(self, *, everything: bool = False) -> Checkpoint:
        """What changed since ``mark_saved``. Drain the engine and publish its events first."""
        self._note_changes()
        clock = self._clock
        names = [name for name in clock.last_round if everything or name in self._unsaved]
        return Checkpoint(
            Manifest(len(clock.last_round), clock.round, clock.round_began, self.messages),
            self._sealed(names),
            dropped=sorted(self._unsaved - clock.last_round.keys()),
        )

    def _sealed(self, names: list[str]) -> Iterator[tuple[str, bytes]]:
        for name in names:
            dump, held = self.engine.dump(name), self._held.by_series.get(name, [])
            last_round, reading = self._clock.last_round[name], self._readings.get(name)
            yield name, seal(SeriesRecord(name, last_round, dump, held, reading))

    def mark_saved(self) -> None:
        self._unsaved.clear()

    def restore(self, stored: StoredCheckpoint) -> None:
        """Load a checkpoint into a new processor, emptying ``stored`` on the way."""
        policy = self._services.settings.state
        manifest = stored.manifest or Manifest(series=len(stored.series))
        with refusing_or_discarding(policy):
            if manifest.series != len(stored.series):
                raise DamagedState(
                    f"{stored.place} is damaged: it holds {len(stored.series)} of the "
                    f"{manifest.series} series of its checkpoint"
                )
        self._clock = IdleClock(self._limits.expire_after, manifest.round, manifest.round_began)
        self.messages, relearnt = manifest.messages, 0
        for name in list(stored.series):
            # Until it loads as it was stored, the next checkpoint has to replace or remove it.
            self._unsaved.add(name)
            with refusing_or_discarding(policy):
                if self._load(name, stored.series.pop(name), stored.place):
                    self._unsaved.remove(name)
                else:
                    relearnt += 1
        self.engine.take_changed()
        self._note_catching_up()
        if relearnt:
            self._services.telemetry.instruments.relearnt_series.inc(relearnt)
            log.info("the config changed the model of %d series in %s", relearnt, stored.place)

    def _load(self, name: str, sealed: bytes, place: str) -> bool:
        what = f"the state of series {name!r} in {place}"
        record = unseal(sealed, SeriesRecord, what)
        if record.name != name:
            raise DamagedState(f"{what} is damaged: it belongs to {record.name!r}")
        try:
            is_unchanged = self.engine.load(name, record.dump)
        except InputError as error:
            raise DamagedState(f"{what} cannot be loaded: {error}") from None
        self._clock.last_round[name] = min(record.last_round, self._clock.round)
        if record.held:
            self._held.by_series[name] = record.held
        if record.reading:
            self._readings[name] = record.reading
        return is_unchanged


def _rows(batch: Batch, start: int, stop: int) -> Batch:
    if stop - start == len(batch):
        return batch
    rows = range(start, stop)
    return Batch(
        [batch.series[row] for row in rows],
        batch.times[start:stop],
        batch.values[start:stop],
        [batch.spellings[row] for row in rows],
        {name: column[start:stop] for name, column in batch.regressors.items()},
        batch.series_labels,
    )
