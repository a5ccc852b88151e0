"""Drives one cohort's rows through the kernel, and does what the kernel hands back."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.compiled import Floats, Integers
from detectors.crossing import describe_crossing
from monitor.engine import layout
from monitor.engine.alarms import Speller, evidence_for, open_alarm
from monitor.engine.batch import Label
from monitor.engine.cohort import Cohort
from monitor.engine.cycles import tend_cycle
from monitor.engine.extra_triggers import ExtraTriggers
from monitor.engine.history import Rows
from monitor.engine.ingest import ingest, order_by_series
from monitor.engine.learning import learns_trend_instead, review_model
from monitor.engine.verdicts import Verdict
from monitor.events import Event
from offline.verdict.case import Evidence, Finding, Unconfirmed
from offline.verdict.judge import judge

logger = logging.getLogger(__name__)

# Each look in flight holds a copy of its series' history; the rest wait their turn without one.
_MOST_IN_FLIGHT = 64
_EVENTS_KEPT = 12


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


class Services(NamedTuple):
    """What the runners of one engine share."""

    pool: Executor | None
    spell: Speller
    on_reestimation: Callable[[float], None] | None
    counts: Integers


class _Look(NamedTuple):
    slot: int
    label: Label
    rows: Rows
    finding: Future[Finding]


class Runner:
    """Events gather in ``events``, each with the row of its batch at which it was raised."""

    def __init__(self, cohort: Cohort, services: Services) -> None:
        self.cohort = cohort
        self.triggers = ExtraTriggers(cohort)
        self.events: list[tuple[int, Event]] = []
        self.held_rows = 0
        self._services = services
        self._held: dict[int, deque[Columns]] = {}
        self._queued: deque[tuple[int, Label]] = deque()
        self._in_flight: list[_Look] = []

    @property
    def pending(self) -> int:
        """The number of series that are waiting for a look."""
        return len(self._queued) + len(self._in_flight)

    def feed(self, slots: Integers, columns: Columns) -> None:
        """Take the rows whose slot is not negative."""
        order, runs = order_by_series(slots, self.cohort.run_of)
        self._run(runs, order, columns)
        self._submit()

    def wait(self) -> None:
        """Block until the looks in flight have finished."""
        wait([look.finding for look in self._in_flight])

    def collect(self) -> None:
        """Apply the looks that have finished, then the rows that they held back."""
        for look in [look for look in self._in_flight if look.finding.done()]:
            self._in_flight = [other for other in self._in_flight if other is not look]
            self._close(look.slot, look.rows, look.label, look.finding.result(), -1)
            self._release(look.slot)
        self._submit()

    def force_verdict(self, slot: int) -> None:
        """Give an open alarm its verdict on the rows that there are."""
        evidence, rows = evidence_for(self.cohort, slot, is_last=True)
        self._close(slot, rows, None, self._judge(evidence), layout.NEVER, is_forced=True)

    def abandon_alarm(self, slot: int) -> None:
        """Close an alarm that was raised under another model."""
        cohort = self.cohort
        verdict = Verdict(cohort, slot, cohort.rows(slot, 0), None, self._services.spell, True)
        self._emit(slot, -1, verdict.dismissal("reconfigured", 1.0))
        cohort.notes[slot].alarm = None

    def _run(self, runs: NDArray[Any], order: Integers, columns: Columns) -> None:
        cohort = self.cohort
        while len(runs):
            ingest(
                cohort.plan,
                cohort.policy,
                cohort.watchers,
                cohort.arrays,
                cohort.arena.values,
                runs,
                order,
                columns.times,
                columns.values,
                columns.regressors,
                time.time(),
                self._services.counts,
            )
            runs = runs[np.flatnonzero(runs["stop"])]
            for slot, position, end, stop in runs.tolist():
                if stop == layout.HELD:
                    self._held.setdefault(slot, deque()).append(columns.take(order[position:end]))
                    self.held_rows += end - position
                else:
                    row = int(order[position - 1])
                    self._attend(slot, stop, row, columns.labels)
            runs = runs[(runs["stop"] != layout.HELD) & (runs["next"] < runs["end"])]

    def _attend(self, slot: int, stop: int, row: int, labels: Sequence[Label]) -> None:
        cohort = self.cohort
        crossing = None
        if stop == layout.ALARM:
            detector = int(cohort.track(slot)["detector"])
            crossing = describe_crossing(cohort.plan, cohort.watchers, slot, detector)
            if cohort.track(slot)["phase"] == layout.IN_ALARM:
                evidence, rows = evidence_for(
                    cohort, slot, is_last=True, end=cohort.track(slot)["count"] - 1
                )
                self._close(slot, rows, labels[row], self._judge(evidence), row)
        elif stop == layout.STEPPED:
            crossing = self.triggers.update(slot)
        elif stop == layout.REVIEW:
            review_model(cohort, slot)
        elif stop == layout.CYCLE:
            tend_cycle(cohort, slot)
        elif self._services.pool is None:
            evidence, rows = evidence_for(cohort, slot, is_last=False)
            self._close(slot, rows, labels[row], self._judge(evidence), row)
        else:
            cohort.track(slot)["is_held"] = True
            self._queued.append((slot, labels[row]))
        if crossing and not learns_trend_instead(cohort, slot, crossing):
            self.triggers.forget(slot)
            alarm = open_alarm(cohort, slot, crossing, labels[row], self._services.spell)
            self._emit(slot, row, alarm)

    def _judge(self, evidence: Evidence) -> Finding:
        started = time.perf_counter()
        try:
            finding = judge(evidence)
        except (ArithmeticError, ValueError):
            # A replay would meet the same rows again, so one series must not stop the others.
            logger.exception("a re-estimation failed, and its alarm is dismissed")
            finding = Unconfirmed(1.0, len(evidence.values), "failed")
        if self._services.on_reestimation:
            self._services.on_reestimation(time.perf_counter() - started)
        return finding

    def _submit(self) -> None:
        pool = self._services.pool
        while pool and self._queued and len(self._in_flight) < _MOST_IN_FLIGHT:
            slot, label = self._queued.popleft()
            evidence, rows = evidence_for(self.cohort, slot, is_last=False)
            self._in_flight.append(_Look(slot, label, rows, pool.submit(self._judge, evidence)))

    def _close(
        self,
        slot: int,
        rows: Rows,
        label: Label,
        finding: Finding,
        row: int,
        is_forced: bool = False,
    ) -> None:
        verdict = Verdict(self.cohort, slot, rows, label, self._services.spell, is_forced)
        self.cohort.track(slot)["is_changed"] = True
        if event := verdict.apply(finding):
            self._emit(slot, row, event)

    def _release(self, slot: int) -> None:
        self.cohort.track(slot)["is_held"] = False
        for columns in self._held.pop(slot, ()):
            rows = len(columns.values)
            self.held_rows -= rows
            self._run(np.array([(slot, 0, rows, 0)], layout.RUN), np.arange(rows), columns)

    def _emit(self, slot: int, row: int, event: Event) -> None:
        notes = self.cohort.notes[slot]
        notes.events = [*notes.events[1 - _EVENTS_KEPT :], event.to_json()]
        self.events.append((row, event))
