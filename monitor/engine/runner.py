"""Drives one cohort's rows through the kernel, and does what the kernel hands back."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers
from detectors.online.crossing import Crossing, describe_crossing
from monitor.engine.baseline.clock import follow_stamps
from monitor.engine.baseline.upkeep import tend_baseline
from monitor.engine.batch import Label
from monitor.engine.confirm.alarms import TimeFormatter, open_alarm, own_crossing
from monitor.engine.confirm.looks import look
from monitor.engine.confirm.reporting import Reporter
from monitor.engine.confirm.verdicts import Verdict
from monitor.engine.score.outbox import Outbox
from monitor.engine.score.readings import READING, room_for
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.series import Series
from monitor.engine.watch.drift import THRESHOLD, slow_drift
from monitor.engine.watch.extra_triggers import ExtraTriggers
from monitor.engine.watch.ingest import ingest, order_by_series
from monitor.engine.watch.learning import review_model
from monitor.events import Event
from offline.verdict.case import Evidence, Finding, Unconfirmed
from offline.verdict.judge import judge

logger = logging.getLogger(__name__)

_EVENTS_KEPT = 12
# Fits and looks are thousands of short NumPy calls. Threads that make them side by side pass the
# GIL at each one, which takes three times as long as taking turns.
_TURN = threading.Lock()


class Columns(NamedTuple):
    """A batch as the kernel reads it."""

    times: Integers
    values: Floats
    regressors: Floats
    labels: Sequence[Label]

    def take(self, rows: Integers) -> "Columns":
        """A copy of some rows, so that holding them back does not keep the whole batch alive."""
        labels = [self.labels[row] for row in rows.tolist()]
        return Columns(self.times[rows], self.values[rows], self.regressors[rows], labels)

    @staticmethod
    def joined(pieces: Sequence["Columns"]) -> "Columns":
        times, values, regressors, labels = zip(*pieces, strict=True)
        arrays = np.concatenate(times), np.concatenate(values), np.concatenate(regressors)
        return Columns(*arrays, [label for each in labels for label in each])


class Context(NamedTuple):
    """What the runners of one engine share."""

    format_time: TimeFormatter
    on_reestimation: Callable[[float], None] | None
    counts: Integers
    outbox: Outbox


class Runner:
    """Events gather in ``events``, each with the row of its batch at which it was raised."""

    def __init__(self, cohort: Cohort, context: Context) -> None:
        self.cohort = cohort
        self.triggers = ExtraTriggers(cohort)
        self.events: list[tuple[int, Event]] = []
        self.held_rows = 0
        self._context = context
        self._held: dict[int, list[Columns]] = {}
        self._put_off: deque[tuple[int, int, Label]] = deque()
        self._seconds_left = 0.0

    @property
    def pending(self) -> int:
        """The number of series whose fit or look has been put off."""
        return len(self._put_off)

    def feed(self, slots: Integers, columns: Columns, seconds: float = math.inf) -> None:
        """Take the rows whose slot is not negative. Fits and looks beyond ``seconds`` wait."""
        self._seconds_left = 0.0 if self._put_off else seconds
        order, runs = order_by_series(slots, self.cohort.run_of)
        self._run(runs, order, columns)

    def collect(self, seconds: float) -> None:
        """Do what was put off, oldest first, each with the rows that it held back."""
        self._seconds_left = seconds
        while self._put_off:
            slot, stop, label = self._put_off.popleft()
            with _TURN:
                self._attend(slot, stop, -1, label)
            self._release(slot)
            if self._seconds_left <= 0:
                break

    def force_verdict(self, slot: int) -> None:
        """Give an open alarm its verdict on the rows that there are."""
        self._look(slot, layout.NEVER, None, end=layout.NEVER, is_forced=True)

    def abandon_alarm(self, slot: int) -> None:
        """Close an alarm that was raised under another model."""
        series = self._series(slot)
        reporter = Reporter(series, series.rows(0), None, self._context.format_time, True)
        self._emit(slot, -1, reporter.dismissal("reconfigured", 1.0))
        series.notes.alarm = None

    def _series(self, slot: int) -> Series:
        return Series(self.cohort, slot)

    def _run(self, runs: NDArray[Any], order: Integers, columns: Columns) -> None:
        cohort, readings = self.cohort, room_for(len(order), READING)
        while len(runs):
            stopped = ingest(
                cohort.plan,
                cohort.policy,
                cohort.watchers,
                cohort.arrays,
                cohort.buffers.values,
                cohort.calendar,
                runs,
                order,
                columns.times,
                columns.values,
                columns.regressors,
                time.time(),
                self._context.counts,
                readings,
            )
            runs = runs[:stopped]
            if stopped:
                with _TURN:
                    self._take_stops(runs, order, columns)
        self._context.outbox.post(cohort, readings.filled, columns.labels)

    def _take_stops(self, runs: NDArray[Any], order: Integers, columns: Columns) -> None:
        for number, (slot, position, end, stop) in enumerate(runs.tolist()):
            if stop == layout.HELD:
                self._held.setdefault(slot, []).append(columns.take(order[position:end]))
                self.held_rows += end - position
                runs[number]["next"] = end
            elif stop == layout.STAMP:
                row = int(order[position])
                follow_stamps(self._series(slot), columns.labels[row], int(columns.times[row]))
            else:
                row = int(order[position - 1])
                if self._seconds_left <= 0 and self._can_wait(slot, stop):
                    self.cohort.track(slot)["is_held"] = True
                    self._put_off.append((slot, stop, columns.labels[row]))
                else:
                    self._attend(slot, stop, row, columns.labels[row])

    def _can_wait(self, slot: int, stop: int) -> bool:
        """A new alarm cannot. One that replaces another needs that one's last look first."""
        is_upkeep = stop in (layout.REVIEW, layout.CYCLE)
        return is_upkeep or bool(self.cohort.track(slot)["phase"] == layout.IN_ALARM)

    def _attend(self, slot: int, stop: int, row: int, label: Label) -> None:
        began = time.perf_counter()
        if stop == layout.REVIEW:
            review_model(self._series(slot))
        elif stop == layout.CYCLE:
            tend_baseline(self._series(slot), label)
            self._look_for_drift(slot, row, label)
        elif stop == layout.LOOK:
            self._look(slot, row, label)
        elif crossing := self._crossing(slot, stop):
            track = self.cohort.track(slot)
            if track["phase"] == layout.IN_ALARM:
                self._look(slot, row, label, end=int(track["count"]) - crossing.rows)
            self._raise_alarm(slot, row, label, crossing)
        self._seconds_left -= time.perf_counter() - began

    def _look_for_drift(self, slot: int, row: int, label: Label) -> None:
        series = self._series(slot)
        if series.track["phase"] == layout.WATCHING and (drift := slow_drift(series)):
            crossing = Crossing("drift", drift.statistic, THRESHOLD, drift.after > drift.before, 1)
            self._raise_alarm(slot, row, label, crossing)
            assert series.notes.alarm is not None
            series.notes.alarm.drift = drift

    def _crossing(self, slot: int, stop: int) -> Crossing | None:
        if stop == layout.STEPPED:
            return self.triggers.update(slot)
        if stop != layout.ALARM:
            return own_crossing(self._series(slot), stop)
        detector = int(self.cohort.track(slot)["detector"])
        return describe_crossing(self.cohort.plan, self.cohort.watchers, slot, detector)

    def _raise_alarm(self, slot: int, row: int, label: Label, crossing: Crossing) -> None:
        self.triggers.forget(slot)
        self._emit(
            slot, row, open_alarm(self._series(slot), crossing, label, self._context.format_time)
        )

    def _look(
        self, slot: int, row: int, label: Label, *, end: int | None = None, is_forced: bool = False
    ) -> None:
        """With an ``end``, this is the alarm's last look, at the rows before that count."""
        series = self._series(slot)
        outcome, rows = look(series, self._judge, end)
        reporter = Reporter(series, rows, label, self._context.format_time, is_forced)
        series.track["is_changed"] = True
        if event := Verdict(series, rows, reporter).apply(outcome):
            self._emit(slot, row, event)

    def _judge(self, evidence: Evidence) -> Finding:
        started = time.perf_counter()
        try:
            finding = judge(evidence)
        except (ArithmeticError, ValueError):
            # A replay would meet the same rows again, so one series must not stop the others.
            logger.exception("a re-estimation failed")
            finding = Unconfirmed(1.0, len(evidence.values), "failed")
        if self._context.on_reestimation:
            self._context.on_reestimation(time.perf_counter() - started)
        return finding

    def _release(self, slot: int) -> None:
        track = self.cohort.track(slot)
        track["is_held"], track["is_changed"] = False, True
        if pieces := self._held.pop(slot, None):
            columns = Columns.joined(pieces)
            rows = len(columns.values)
            self.held_rows -= rows
            self._run(np.array([(slot, 0, rows, 0)], layout.RUN), np.arange(rows), columns)

    def _emit(self, slot: int, row: int, event: Event) -> None:
        notes = self.cohort.notes[slot]
        notes.events = [*notes.events[1 - _EVENTS_KEPT :], event.to_json()]
        self.events.append((row, event))
