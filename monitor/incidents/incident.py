"""One incident: its series, and when it has something to say."""

import math
from typing import Literal

import msgspec

from monitor.incidents.signals import Signal

# In steps. What moves within this of an incident's latest spread belongs to it, and it resolves
# once all its series have been back for as long.
QUIET = 12
_MOST_UPDATES = 3


def relative_size(signal: Signal) -> float:
    """The change as a share of the level, or of the ordinary range where the level is smaller."""
    if signal.kind == "silent":
        return 1.0
    level = max(abs(signal.expected), signal.high - signal.low)
    return abs(signal.observed - signal.expected) / level if level else math.inf


class Member(msgspec.Struct, array_like=True):
    """A series is out until ``until``, unless a later signal says otherwise."""

    worst: Signal
    began: int
    until: int
    has_settled: bool = False


class Incident(msgspec.Struct):
    """``state``, ``told`` and the two fields after it describe its latest notice."""

    opened: int
    first_series: str
    step: int
    spread: int  # when it last took in a series
    members: dict[str, Member] = {}
    ends: int = 0  # when its last series is back
    state: Literal["open", "update", "resolved"] = "open"
    notices: int = 0
    told: int = 0
    told_count: int = 0
    told_size: float = 0.0
    size: float = 0.0

    @property
    def resolves(self) -> int:
        """When it will resolve if nothing else happens."""
        return max(self.ends, self.spread) + QUIET * self.step

    def is_spreading_at(self, time: int) -> bool:
        """Once it has resolved, all that a lagging source says of its time is old news."""
        last = self.told if self.state == "resolved" else self.spread + QUIET * self.step
        return self.opened - QUIET * self.step <= time <= last

    def take_in(self, signal: Signal) -> None:
        """Add a series, or note more of one that it has."""
        member, size = self.members.get(signal.series), relative_size(signal)
        if member is None:
            member = self.members[signal.series] = Member(signal, signal.began, signal.time)
            self.spread = max(self.spread, signal.time)
        elif size > relative_size(member.worst):
            member.worst = signal
        member.until, member.has_settled = max(member.until, signal.time + signal.lasts), False
        self.ends, self.size = max(self.ends, member.until), max(self.size, min(size, 1e300))

    def release(self, signal: Signal) -> None:
        """Note that a series has recovered or settled."""
        member = self.members[signal.series]
        was_last = member.until >= self.ends
        member.until, member.has_settled = signal.time, signal.kind == "settled"
        if was_last:
            self.ends = max(each.until for each in self.members.values())

    def ranked(self) -> list[Member]:
        """The likeliest cause first."""
        return sorted(
            self.members.values(),
            key=lambda member: (-relative_size(member.worst), member.began, member.worst.series),
        )

    def has_news_at(self, time: int) -> bool:
        """Whether it has doubled in breadth or in size. Each update waits longer than the last."""
        has_grown = len(self.members) >= 2 * self.told_count or self.size > 2 * self.told_size
        is_due = time >= self.told + 2**self.notices * self.step
        return has_grown and is_due and self.state != "resolved" and self.notices <= _MOST_UPDATES

    def tell(self, state: Literal["open", "update", "resolved"], time: int) -> "Incident":
        """Count a notice."""
        self.state, self.notices, self.told = state, self.notices + 1, time
        self.told_count, self.told_size = len(self.members), self.size
        return self
