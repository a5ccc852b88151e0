"""Observations in, events out: the one engine behind ``run``, ``replay`` and ``demo``.

A series' events depend on its own observations and the config alone. Batch sizes, work that
is put off, and a dump and load in between change nothing.
"""

import math
import struct
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers
from monitor.config.detection import Detection
from monitor.config.incidents import IncidentSettings
from monitor.engine.admit.reordering import flush, reorder
from monitor.engine.batch import Batch, Label
from monitor.engine.confirm.alarms import TimeFormatter
from monitor.engine.inspection import build_detail, build_table
from monitor.engine.runner import Columns, Context, Runner
from monitor.engine.score.outbox import Outbox
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.series import Series
from monitor.engine.series.storage import parse_stored, restore_series, store_series
from monitor.engine.views import SeriesDetail, SeriesTable
from monitor.events import Event
from monitor.incidents.signals import Signal
from monitor.labels import NO_LABELS, Labels, as_labels
from monitor.times.spelling import spell_like

_REFUSED = -1


def _format_like_example(series: str, index: int, time: int, example: Label) -> str:
    return spell_like(example, time)


class Engine:
    """One thread feeds it; the views may be read from any."""

    def __init__(
        self,
        detection: Detection,
        *,
        pause: float = math.inf,
        max_series: int = 1_000_000,
        format_time: TimeFormatter | None = None,
        on_refusal: Callable[[Batch, int, str], None] | None = None,
        on_reestimation: Callable[[float], None] | None = None,
        incidents: IncidentSettings | None = None,
        source: str = "",
        on_readings: Callable[[NDArray[Any]], None] | None = None,
    ) -> None:
        """With ``incidents`` it gathers signals, under the name ``source``.

        ``pause`` is about the longest, in seconds, that one call spends on fits and looks.
        ``on_readings`` is shown what the scorer reads, which is what it is trained on.
        """
        self._pause = pause
        self._outbox = Outbox(incidents, source, self.labels, on_readings)
        self._detection, self._max_series, self._on_refusal = detection, max_series, on_refusal
        self._counts = np.zeros(len(layout.COUNTERS), np.int64)
        self._context = Context(
            format_time or _format_like_example, on_reestimation, self._counts, self._outbox
        )
        self._rules = [None, *detection.rules]
        self._runners = [
            Runner(Cohort(detection.watch_under(rule)), self._context) for rule in self._rules
        ]
        # A series' code is its slot times the number of cohorts, plus its cohort's number.
        self._codes: dict[str, int] = {}
        self._labels: dict[str, Labels] = {}
        self._silenced: set[str] = set()
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return len(self._codes)

    def __contains__(self, name: str) -> bool:
        return name in self._codes

    @property
    def pending(self) -> int:
        """Series whose fit or look has been put off."""
        return sum(runner.pending for runner in self._runners)

    @property
    def held(self) -> int:
        """Rows that those series are holding back."""
        return sum(runner.held_rows for runner in self._runners)

    def feed(self, batch: Batch) -> list[Event]:
        """Take a batch. ``collect`` gives the events of the work that this puts off."""
        with self._lock:
            earlier = self._relabel(batch.series_labels)
            codes = self._encode(batch)
            times = np.require(batch.times, np.int64, ["C", "W"])
            values = np.require(batch.values, np.float64, ["C", "W"])
            cohorts = len(self._runners)
            for code in self._outbox.attend(codes, times, values, batch.spellings):
                self._silenced.add(self._runners[code % cohorts].cohort.name(code // cohorts))
            for number, runner in enumerate(self._runners):
                slots = codes
                if cohorts > 1:
                    slots = np.where(codes % cohorts == number, codes // cohorts, _REFUSED)
                regressors = _regressors(batch, runner.cohort)
                columns = Columns(times, values, regressors, batch.spellings)
                if runner.cohort.watch.time.reorder:
                    slots, columns = reorder(runner.cohort, slots, columns, self._counts)
                runner.feed(slots, columns, self._pause)
            return earlier + self._take_events()

    def collect(self) -> list[Event]:
        """Do some of the work that was put off, and take the rows that it held back."""
        with self._lock:
            for runner in self._runners:
                runner.collect(self._pause)
            return self._take_events()

    def drain(self) -> list[Event]:
        """Work until the state reflects everything that was fed."""
        events = self.collect()
        while self.pending:
            events += self.collect()
        return events

    def finish(self) -> list[Event]:
        """End the input: every open alarm gets a provisional verdict."""
        events = self.drain()
        for runner in self._runners:
            events += self._conclude(runner, sorted(runner.cohort.notes))
        return events

    def drop(self, name: str) -> list[Event]:
        """Forget a series, after a provisional verdict on its open alarm."""
        if name not in self._codes:
            return []
        runner, slot = self._locate(name)
        events = self.drain() + self._conclude(runner, [slot])
        self._remove(name)
        return events

    def take_signals(self) -> list[Signal]:
        """What the grouper of incidents has to hear; ``monitor.incidents`` has the contract."""
        with self._lock:
            return self._outbox.take([runner.cohort for runner in self._runners])

    def take_changed(self) -> list[str]:
        """The series whose state has changed since the last call."""
        return list(dict.fromkeys(self.take_silenced() + self._take_fed()))

    def take_silenced(self) -> list[str]:
        """Those that have changed by falling silent. ``take_changed`` then has only the rest."""
        names, self._silenced = self._silenced, set()
        return sorted(name for name in names if name in self._codes)

    def _take_fed(self) -> list[str]:
        names: list[str] = []
        with self._lock:
            for cohort in (runner.cohort for runner in self._runners):
                is_changed = cohort.arrays.tracks["is_changed"][: len(cohort.names)]
                names += map(cohort.name, np.flatnonzero(is_changed).tolist())
                is_changed[:] = False
        return names

    def dump(self, name: str) -> dict[str, Any]:
        """A series' state as plain values. The engine must have been drained."""
        runner, slot = self._locate(name)
        if runner.cohort.track(slot)["is_held"]:
            raise RuntimeError(f"{name!r} is waiting for a verdict: drain the engine first")
        labels = {"labels": dict(self._labels[name])} if name in self._labels else {}
        attendance = {"attendance": self._outbox.dump(self._codes[name])}
        return store_series(Series(runner.cohort, slot)) | labels | attendance

    def load(self, name: str, dumped: dict[str, Any]) -> bool:
        """Restore a series; False if the config has changed its model, so that it starts anew."""
        stored = parse_stored(dumped)
        with self._lock:
            if name in self._codes:
                self._remove(name)
            self._register([name], {name: as_labels(dumped.get("labels", {}).items())})
            runner, slot = self._locate(name)
            cohort = runner.cohort
            try:
                is_same_model = restore_series(Series(cohort, slot), stored)
                self._outbox.load(self._codes[name], stored.attendance)
            except ValueError:
                self._remove(name)
                raise
            if stored.notes.alarm and not is_same_model:
                runner.abandon_alarm(slot)
            if stored.notes.waiting and not cohort.watch.time.reorder:
                runner.feed(*flush(cohort, [slot]))
            return is_same_model

    def set_last_break(self, name: str, seconds: float) -> None:
        """Correct the time, by the clock, at which the series' last break counts as confirmed."""
        with self._lock:
            runner, slot = self._locate(name)
            runner.cohort.track(slot)["last_break"] = seconds

    def labels(self, name: str) -> Labels:
        """The labels that a series was last given."""
        return self._labels.get(name, NO_LABELS)

    def counts(self) -> dict[str, int]:
        """What became of the rows, since this engine was made."""
        return dict(zip(layout.COUNTERS, self._counts.tolist(), strict=True))

    def take_irregular(self, counter: str) -> list[str]:
        """The series with ``late``, ``clock_resets`` or ``out_of_domain`` rows since last asked."""
        names: list[str] = []
        bit = 1 << layout.COUNTERS.index(counter)
        with self._lock:
            for cohort in (runner.cohort for runner in self._runners):
                irregular = cohort.arrays.tracks["irregular"][: len(cohort.names)]
                names += map(cohort.name, np.flatnonzero(irregular & bit).tolist())
                irregular &= ~bit
        return names

    def table(self) -> SeriesTable:
        """A row for each series."""
        with self._lock:
            return replace(build_table(self._runners), labels=dict(self._labels))

    def detail(self, name: str) -> SeriesDetail | None:
        """One series' recent past."""
        with self._lock:
            return build_detail(*self._locate(name)) if name in self._codes else None

    def sparkline(self, name: str, n: int) -> Floats:
        """The latest ``n`` values."""
        with self._lock:
            if name not in self._codes:
                return np.zeros(0)
            runner, slot = self._locate(name)
            return Series(runner.cohort, slot).latest_values(min(n, runner.cohort.length))

    def _locate(self, name: str) -> tuple[Runner, int]:
        slot, number = divmod(self._codes[name], len(self._runners))
        return self._runners[number], slot

    def _encode(self, batch: Batch) -> Integers:
        codes = self._codes
        try:
            return _look_up(codes, batch.series)
        except KeyError:
            new = [name for name in dict.fromkeys(batch.series) if name not in codes]
            self._register(new[: max(self._max_series - len(codes), 0)], batch.series_labels)
        encoded = np.array([codes.get(name, _REFUSED) for name in batch.series], np.int64)
        refused = np.flatnonzero(encoded == _REFUSED)
        self._counts[layout.TOO_MANY_SERIES] += len(refused)
        if self._on_refusal:
            for row in refused.tolist():
                self._on_refusal(batch, row, "too_many_series")
        return encoded

    def _register(self, names: list[str], labels: Mapping[str, Labels]) -> None:
        for name in names:
            if labels.get(name):
                self._labels[name] = labels[name]
            number = self._rules.index(self._detection.rule_for(name, self.labels(name)))
            slot = self._runners[number].cohort.add(name)
            self._codes[name] = slot * len(self._runners) + number
            self._outbox.add(name, self._codes[name])

    def _relabel(self, given: Mapping[str, Labels]) -> list[Event]:
        """A series whose new labels match another rule moves, as after a change of config."""
        events: list[Event] = []
        if given.items() <= self._labels.items():
            return events
        rule_for = self._detection.rule_for
        for name, labels in given.items():
            if name in self._codes and labels and labels != (old := self.labels(name)):
                if rule_for(name, labels) is not rule_for(name, old):
                    events += self.drain()
                    self.load(name, self.dump(name) | {"labels": labels})
                self._labels[name] = labels
        return events

    def _remove(self, name: str) -> None:
        with self._lock:
            runner, slot = self._locate(name)
            runner.triggers.forget(slot)
            runner.cohort.remove(slot)
            self._outbox.remove(self._codes.pop(name))
            self._labels.pop(name, None)

    def _conclude(self, runner: Runner, slots: list[int]) -> list[Event]:
        events = []
        if runner.cohort.watch.time.reorder:
            with self._lock:
                runner.feed(*flush(runner.cohort, slots))
            events = self.drain()
        with self._lock:
            for slot in slots:
                if runner.cohort.track(slot)["phase"] == layout.IN_ALARM:
                    runner.force_verdict(slot)
            return events + self._take_events()

    def _take_events(self) -> list[Event]:
        """In the order of the input, where that is known and no row has been held or moved."""
        raised = [entry for runner in self._runners for entry in runner.events]
        for runner in self._runners:
            runner.events = []
        if self._pause == math.inf:
            raised.sort(key=itemgetter(0))
        return [event.with_labels(self.labels(event.series)) for _, event in raised]


def _look_up(codes: dict[str, int], names: Sequence[str]) -> Integers:
    """Nearly twice as fast as ``np.fromiter``, in a step that is a sixth of the engine's cost."""
    found = itemgetter(*names)(codes) if len(names) > 1 else [codes[name] for name in names]
    return np.frombuffer(bytearray(struct.pack(f"{len(names)}q", *found)), np.int64)


def _regressors(batch: Batch, cohort: Cohort) -> Floats:
    names = cohort.watch.model.regressors
    table = np.full((len(batch), len(names)), np.nan)
    for column, name in enumerate(names):
        if name in batch.regressors:
            table[:, column] = batch.regressors[name]
    return table
