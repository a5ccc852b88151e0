"""The series that may form one incident: puts their signals in time order, and judges each step.

Evidence is summed by the data's time, so the signals of a source that lags find the step and the
incident that they belong to. Nothing waits for such a source, except a resolution.
"""

from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

import msgspec

from monitor.incidents.census import Census
from monitor.incidents.evidence import Step, threshold
from monitor.incidents.incident import Incident
from monitor.incidents.signals import Signal

# In steps: how long signals wait for the other sources, and how far behind one is given up on.
_WAIT, _OUT_OF_STEP = 2, 8
# A signal this many steps ahead of its source has a wrong clock, and would wait for ever.
_AHEAD = 64
# A source has stopped once each of the others has sent this many clocks without it.
_CLOCKS_MISSED = 50
_STEPS_KEPT, _INCIDENTS_KEPT = 256, 16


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
    incidents: list[Incident] = []

    @property
    def latest(self) -> int:
        return max((source.time for source in self.sources.values()), default=0)

    @property
    def earliest(self) -> int:
        return min((source.time for source in self.sources.values()), default=0)

    def note_clock(self, clock: Signal) -> int:
        """Returns the time up to which signals can be judged."""
        self.clocks += 1
        self.sources[clock.source] = Source(clock.time, self.clocks)
        stale = self.clocks - _CLOCKS_MISSED * len(self.sources)
        self.sources = {name: each for name, each in self.sources.items() if each.clock > stale}
        near = self.latest - _OUT_OF_STEP * self.step
        slowest = min(each.time for each in self.sources.values() if each.time >= near)
        return max(slowest, self.latest - _WAIT * self.step)

    def advance(self, until: int, false_every: float) -> Iterator[Incident]:
        """Yield an incident each time that it has a notice to give."""
        due: list[Signal] = []
        waiting, self.waiting = self.waiting, []
        for signal in waiting:
            is_due = signal.time <= until or signal.time > until + _AHEAD * signal.step > until
            (due if is_due else self.waiting).append(signal)
        due.sort(key=attrgetter("time", "series"))
        earliest = self.earliest
        for time, signals in groupby(due, attrgetter("time")):
            yield from self._resolve(min(time - 1, earliest))
            yield from self._judge(time, list(signals), false_every)
        yield from self._resolve(min(until, earliest))
        self._forget(earliest)

    def _judge(self, time: int, signals: list[Signal], false_every: float) -> Iterator[Incident]:
        fresh = [signal for signal in signals if not self._absorb(signal)]
        if fresh:
            series, step = self.census.at(time)
            step = step or fresh[0].step or 1
            if not 0.75 * step < self.step < 1.5 * step:
                self.step = step
            pooled = self.steps.setdefault(time - time % self.step, Step())
            for signal in fresh:
                pooled.add(signal)
            if pooled.surprise(series) > threshold(false_every / self.step):
                yield from self._take_in(time, pooled.standing_out(series))
        for incident in self.incidents:
            if incident.has_news_at(time):
                yield incident.tell("update", time)

    def _absorb(self, signal: Signal) -> bool:
        """False for evidence that no incident accounts for."""
        if signal.kind == "present":
            self.census.add(signal)
            return True
        is_end = signal.kind in ("recovered", "settled")
        for incident in self.incidents:
            member = incident.members.get(signal.series)
            if member and incident.state != "resolved" and signal.began <= member.until:
                (incident.release if is_end else incident.take_in)(signal)
                return True
        return is_end

    def _take_in(self, time: int, signals: list[Signal]) -> Iterator[Incident]:
        known = next((each for each in self.incidents if each.is_spreading_at(time)), None)
        if known and known.state == "resolved":
            return
        incident = known or Incident(time, signals[0].series, self.step, time, ends=time)
        for signal in signals:
            incident.take_in(signal)
        if known is None:
            self.incidents.append(incident)
            yield incident.tell("open", time)

    def _resolve(self, time: int) -> Iterator[Incident]:
        over = [i for i in self.incidents if i.state != "resolved" and i.resolves <= time]
        for incident in sorted(over, key=attrgetter("resolves")):
            yield incident.tell("resolved", incident.resolves)
            # It is kept only so that a source that lags does not open it again.
            incident.members = {}

    def _forget(self, earliest: int) -> None:
        starts = sorted(self.steps)
        for number, start in enumerate(starts):
            if start + 2 * self.step < earliest or number < len(starts) - _STEPS_KEPT:
                del self.steps[start]
        resolved = [each for each in self.incidents if each.state == "resolved"]
        for incident in resolved[:-_INCIDENTS_KEPT]:
            self.incidents.remove(incident)
