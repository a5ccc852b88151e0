"""The series that may form one incident: puts their signals in time order, and judges each step.

Evidence is summed by the data's time, so the signals of a source that lags find the step and the
incident that they belong to. Nothing waits for such a source, except a resolution.
"""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Literal

import msgspec

from monitor.incidents.census import Census
from monitor.incidents.evidence import CARRY, Background, Step, Terms
from monitor.incidents.incident import NOTABLE, QUIET, Incident
from monitor.incidents.signals import LEAST_SCORE, NO_SCORE, Signal

# In steps: how long signals wait for the other sources, and how far behind one is given up on.
_WAIT, _OUT_OF_STEP = 2, 8
# A signal this many steps ahead of its source has a wrong clock, and would wait for ever.
_AHEAD = 64
# A source has stopped once each of the others has sent this many clocks without it.
_CLOCKS_MISSED = 50
_STEPS_KEPT, _INCIDENTS_KEPT = 32, 16


class Source(msgspec.Struct, array_like=True):
    """How far one engine has got, and the number of the scope's clock that said so."""

    time: int
    clock: int


class Scope(msgspec.Struct):
    """All that the grouper knows of one scope."""

    labels: dict[str, str]
    sources: dict[str, Source] = {}
    clocks: int = 0
    waiting: list[Signal] = []
    census: Census = msgspec.field(default_factory=Census)
    step: int = 0
    steps: dict[int, Step] = {}
    newest: int | None = None
    background: Background = msgspec.field(default_factory=Background)
    incidents: list[Incident] = []

    @property
    def latest(self) -> int:
        return max((source.time for source in self.sources.values()), default=0)

    @property
    def earliest(self) -> int:
        return min((source.time for source in self.sources.values()), default=0)

    @property
    def is_deserted(self) -> bool:
        """Whether its series have all been gone for some hundreds of steps."""
        if self.waiting or not self.census.periods or not self.sources:
            return False
        is_open = any(each.state != "resolved" for each in self.incidents)
        return not (is_open or self.census.at(self.earliest)[0] or self.census.at(self.latest)[0])

    def note_clock(self, clock: Signal) -> int:
        """Returns the time up to which signals can be judged."""
        self.clocks += 1
        self.sources[clock.source] = Source(clock.time, self.clocks)
        stale = self.clocks - _CLOCKS_MISSED * len(self.sources)
        self.sources = {name: each for name, each in self.sources.items() if each.clock > stale}
        near = self.latest - _OUT_OF_STEP * self.step
        slowest = min(each.time for each in self.sources.values() if each.time >= near)
        return max(slowest, self.latest - _WAIT * self.step)

    def advance(self, until: int, terms: Terms) -> Iterator[Incident]:
        """Yield an incident each time that it has a notice to give."""
        due: list[Signal] = []
        waiting, self.waiting = self.waiting, []
        for signal in waiting:
            is_due = signal.time <= until or signal.time > until + _AHEAD * signal.step > until
            (due if is_due else self.waiting).append(signal)
        due.sort(key=attrgetter("time", "series"))
        earliest = self.earliest
        for time, signals in groupby(due, attrgetter("time")):
            yield from self._pass_time(time - 1, earliest)
            yield from self._judge(time, list(signals), terms)
        yield from self._pass_time(until, earliest)
        self._forget(earliest)

    def _judge(self, time: int, signals: list[Signal], terms: Terms) -> Iterator[Incident]:
        fresh = [signal for signal in signals if self._is_fresh(signal)]
        series, usual = self.census.at(time)
        usual = usual or signals[0].step or 1
        if not 0.75 * usual < self.step < 1.5 * usual:
            self.step = usual
        start = self._begin_step(time)
        for signal in fresh:
            self.steps[start].add(signal)
        if fresh:
            best = max((each.score for each in fresh if not each.is_warming_up), default=NO_SCORE)
            self._weigh(time, start, best, series, terms)
        for incident in self.incidents:
            if incident.state == "held" and incident.has_lasted(time, signals):
                yield incident.tell("open", time)
            elif incident.has_news_at(time):
                yield incident.tell("update", time)

    def _begin_step(self, time: int) -> int:
        """The background learns from a step as the next begins."""
        start = time - time % self.step
        if self.newest is None or start > self.newest:
            if self.newest is not None:
                quiet = max((start - self.newest) // self.step - 1, 0)
                self.background.learn(self.steps.get(self.newest, Step()), quiet, self.step)
            self.newest = start
        self.steps.setdefault(start, Step())
        return start

    def _is_fresh(self, signal: Signal) -> bool:
        """Apply what a signal says of a series in an incident. True if it is new evidence."""
        if signal.kind == "present":
            self.census.add(signal)
            return False
        is_end = signal.kind in ("recovered", "settled")
        for incident in reversed(self.incidents):
            member = incident.members.get(signal.series)
            if member is None:
                continue
            if is_end:
                if signal.began <= member.until:
                    incident.release(signal)
                continue
            is_new = incident.is_worsened_by(signal)
            is_new |= signal.began > member.until + QUIET * incident.step
            if is_new and not incident.is_spreading_at(signal.time):
                break
            goes_on = member.is_still_out(signal) and signal.began <= member.until
            if goes_on or signal.score > NOTABLE:
                incident.take_in(signal)
            return False
        return signal.score > LEAST_SCORE

    def _weigh(self, time: int, start: int, best: float, series: int, terms: Terms) -> None:
        step = self.steps[start]
        recent = [self.steps.get(start - back * self.step) or Step() for back in range(len(CARRY))]
        pooled = sum(share * each.evidence for share, each in zip(CARRY, recent, strict=True))
        step.pooled = max(step.pooled, pooled)
        incident = next((each for each in self.incidents if each.is_spreading_at(time)), None)
        if incident is None:
            if not self.background.is_exceeded(pooled, best, series, self.step, terms):
                return
            signals = self.background.standing_out(_strongest(recent), series, 0)
            hold = max(terms.hold_time, int((terms.hold_rows - 1.5) * self.step))
            incident = Incident(time, signals[0].series, self.step, time, state="held", hold=hold)
            self.incidents.append(incident)
        elif incident.state == "resolved":
            return
        else:
            signals = self.background.standing_out(
                step.signals.values(), series, len(incident.members)
            )
        for signal in signals:
            incident.take_in(signal)
            for each in recent:
                each.withdraw(signal.series)

    def _pass_time(self, time: int, earliest: int) -> Iterator[Incident]:
        """Give the notices that have fallen due without a signal. ``earliest`` is the slowest's."""
        due: list[tuple[int, Literal["open", "update", "resolved"], Incident]] = []
        for incident in self.incidents:
            if incident.has_news_at(time) and incident.update_due < incident.resolves:
                due.append((incident.update_due, "update", incident))
            if incident.state == "held" and incident.is_silent_when_due(time):
                due.append((incident.due, "open", incident))
            if incident.is_over_at(min(time, earliest)):
                due.append((incident.resolves, "resolved", incident))
        for moment, state, incident in sorted(due, key=itemgetter(0)):
            is_untold = incident.state == "held" and state == "resolved"
            incident.tell(state, moment)
            if not is_untold:
                yield incident
            if state == "resolved":
                # It is kept only so that a source that lags does not open it again.
                incident.members = {}

    def _forget(self, earliest: int) -> None:
        starts = sorted(self.steps)
        for number, start in enumerate(starts):
            is_old = (
                start + (1 + len(CARRY)) * self.step < earliest
                or number < len(starts) - _STEPS_KEPT
            )
            if is_old and start != self.newest:
                del self.steps[start]
        resolved = [each for each in self.incidents if each.state == "resolved"]
        for incident in resolved[:-_INCIDENTS_KEPT]:
            self.incidents.remove(incident)


def _strongest(steps: list[Step]) -> list[Signal]:
    """The signal with the highest score of each series."""
    found: dict[str, Signal] = {}
    for step in steps:
        for name, signal in step.signals.items():
            if name not in found or signal.score > found[name].score:
                found[name] = signal
    return list(found.values())
