"""The one object that the daemon writes to, and that metrics and pages read."""

import collections
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from monitor.dispatch.board import Board
from monitor.engine.views import SeriesDetail, SeriesTable
from monitor.events import Event
from monitor.metrics.instruments import Instruments

RECENT_EVENTS = 500
STUCK = "a thread is stuck"


class EngineView(Protocol):
    """The part of an engine that any thread may read."""

    def table(self) -> SeriesTable: ...

    def detail(self, name: str) -> SeriesDetail | None: ...

    def sparkline(self, name: str, n: int, /) -> NDArray[np.float64]: ...

    def counts(self) -> dict[str, int]: ...


class Telemetry:
    """Safe from any thread.

    Plain counters and timers are attributes of ``instruments``.
    ``reasons`` are the reasons for rejection, whose counters must exist from the start.
    ``note`` is shown at the top of the dashboard.
    ``is_stuck`` makes both probes fail, and ``is_compiling`` the one for readiness.
    """

    def __init__(self, *, reasons: Iterable[str] = (), note: str = "") -> None:
        self.instruments = Instruments(reasons)
        self.incidents = Board()
        self.note = note
        self.is_stuck = self.is_compiling = False
        self.started_at = time.time()
        self._lock = threading.Lock()
        self._engines: dict[str, EngineView] = {}
        self._detached_counts: collections.Counter[str] = collections.Counter()
        self._recent: collections.deque[tuple[float, Event]] = collections.deque(
            maxlen=RECENT_EVENTS
        )
        self._lag: dict[tuple[str, int], int] = {}
        self._catching_up: dict[str, float] = {}
        self._split_series: Mapping[str, Sequence[str]] = {}
        self._unready_because: str | None = "starting"

    def attach(self, source: str, engine: EngineView) -> None:
        """Show an engine's series. ``source`` names its input, such as ``feeds/3``."""
        with self._lock:
            self._retire(source)
            self._engines[source] = engine

    def detach(self, source: str) -> None:
        """Stop showing an engine's series. What it counted stays counted."""
        with self._lock:
            self._catching_up.pop(source, None)
            self._retire(source)

    def _retire(self, source: str) -> None:
        if (engine := self._engines.pop(source, None)) is not None:
            self._detached_counts.update(engine.counts())

    def publish(self, events: Iterable[Event]) -> None:
        """Count events and keep the latest for the dashboard."""
        now = time.time()
        for event in events:
            self.instruments.events.labels(event.kind).inc()
            with self._lock:
                self._recent.append((now, event))

    def reject(self, reason: str, count: int = 1) -> None:
        """Count messages that could not be used, whether the decoder or the engine refused them."""
        self.instruments.rejected.labels(reason).inc(count)

    def observe_reestimation(self, seconds: float) -> None:
        """Time a verdict. This is the engine's ``on_reestimation``."""
        self.instruments.reestimation_seconds.observe(seconds)

    def observe_checkpoint(self, seconds: float) -> None:
        """Note a checkpoint that is now durable."""
        self.instruments.checkpoint_seconds.observe(seconds)
        self.instruments.last_checkpoint.set_to_current_time()

    def set_lag(self, topic: str, partition: int, records: int | None) -> None:
        """Note how far a partition is behind; None once it is no longer ours."""
        with self._lock:
            if records is None:
                self._lag.pop((topic, partition), None)
            else:
                self._lag[topic, partition] = max(records, 0)

    def set_catching_up(self, source: str, since: float | None) -> None:
        """What a source has raised since this time by the clock may be history; None if not."""
        with self._lock:
            if since is None:
                self._catching_up.pop(source, None)
            else:
                self._catching_up[source] = since

    def catching_up(self) -> dict[str, float]:
        """What ``set_catching_up`` was given, by source."""
        with self._lock:
            return dict(self._catching_up)

    def set_split_series(self, sources: Mapping[str, Sequence[str]]) -> None:
        """Give the sources, in order, of each series that has several anywhere in the group."""
        self._split_series = dict(sources)

    def set_ready(self) -> None:
        """Make ``/-/ready`` answer 200."""
        self._unready_because = None

    def set_unready(self, because: str) -> None:
        """Make ``/-/ready`` answer 503 with these words, which anyone who can connect may read."""
        self._unready_because = because

    @property
    def unready_because(self) -> str | None:
        """None when the daemon is ready."""
        if self.is_stuck:
            return STUCK
        return self._unready_because or ("compiling" if self.is_compiling else None)

    @property
    def split_series(self) -> Mapping[str, Sequence[str]]:
        """What ``set_split_series`` was last given."""
        return self._split_series

    def engines(self) -> dict[str, EngineView]:
        """The attached engines by source, the longest attached first."""
        with self._lock:
            return dict(self._engines)

    def counts(self) -> collections.Counter[str]:
        """The engines' counts, summed over all that were ever attached."""
        with self._lock:
            total = self._detached_counts.copy()
            for engine in self._engines.values():
                total.update(engine.counts())
        return total

    def lag(self) -> dict[tuple[str, int], int]:
        """Unread records by topic and partition."""
        with self._lock:
            return dict(self._lag)

    def recent_events(self) -> list[tuple[float, Event]]:
        """The latest events with the clock time of their publication, newest first."""
        with self._lock:
            return list(reversed(self._recent))
