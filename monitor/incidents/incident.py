"""One incident: its series, and when it has something to say."""

from typing import Literal

import msgspec

from monitor.incidents.signals import NO_SCORE, Signal

# In steps. What moves within this of an incident's latest spread belongs to it, and it resolves
# once all its series have been back for as long.
QUIET = 12
_MOST_UPDATES = 3
# A signal with this score keeps an incident going.
NOTABLE = -2.0
# As a share of the level.
_FAR_FALL = 0.5
# As a share of a series' largest change.
_STILL_OUT = 0.1


class Member(msgspec.Struct, array_like=True):
    """A series is out until ``until``, unless a later signal says otherwise."""

    worst: Signal
    began: int
    until: int
    end: Literal["recovered", "settled"] | None = None
    score: float = NO_SCORE
    reasons: int = 0

    def is_still_out(self, signal: Signal) -> bool:
        """Not for the ripple that follows a fault."""
        return signal.is_out and signal.size >= _STILL_OUT * self.worst.size


class Incident(msgspec.Struct):
    """``state``, ``told`` and the two fields after it describe its latest notice.

    One that is ``held`` has given none yet, because its trouble has not lasted.
    """

    opened: int
    first_series: str
    step: int
    spread: int  # when it last took in a series
    members: dict[str, Member] = {}
    state: Literal["held", "open", "update", "resolved"] = "open"
    notices: int = 0
    told: int = 0
    told_count: int = 0
    told_size: float = 0.0
    size: float = 0.0
    hold: int = 0  # how long its trouble must last

    @property
    def began(self) -> int:
        return min(member.began for member in self.members.values())

    @property
    def is_open(self) -> bool:
        return self.state in ("open", "update")

    @property
    def resolves(self) -> int:
        """When it will resolve if nothing else happens."""
        ends = max(member.until for member in self.members.values())
        return max(ends, self.spread) + QUIET * self.step

    @property
    def outcome(self) -> Literal["recovered", "new-normal"]:
        """That of its first series, or of most of those whose end is known."""
        ends = [member.end for member in self.ranked()]
        is_lasting = ends[0] == "settled" or ends.count("settled") > ends.count("recovered")
        return "new-normal" if is_lasting else "recovered"

    @property
    def due(self) -> int:
        """When it may open, if it is held."""
        return max(self.began + self.hold, self.opened)

    def has_lasted(self, time: int, signals: list[Signal]) -> bool:
        """Whether one of these signals shows that it is still wrong, once it is due."""
        own = (each for each in signals if each.series in self.members)
        is_out = (self.members[each.series].is_still_out(each) for each in own)
        return not self.hold or (time >= self.due and any(is_out))

    def is_silent_when_due(self, time: int) -> bool:
        """A silent series sends no further signal."""
        silent = (each for each in self.members.values() if each.worst.kind == "silent")
        return (due := self.due) <= time and any(each.until > due for each in silent)

    def is_over_at(self, time: int) -> bool:
        quiet_from = time - QUIET * self.step
        is_quiet = self.state != "resolved" and self.spread <= quiet_from
        return is_quiet and all(member.until <= quiet_from for member in self.members.values())

    def is_spreading_at(self, time: int) -> bool:
        """Once it has resolved, all that a lagging source says of its time is old news."""
        last = self.told if self.state == "resolved" else self.spread + QUIET * self.step
        return self.opened - QUIET * self.step <= time <= last

    def is_worsened_by(self, signal: Signal) -> bool:
        """Whether one of its series has gone twice as far as before, or has now fallen far.

        A surge after a fall is the backlog, and no news.
        """
        worst = self.members[signal.series].worst
        if signal.is_fall != worst.is_fall:
            return signal.is_fall and signal.size > _FAR_FALL
        has_stopped = signal.is_fall and signal.observed == 0.0 != worst.observed
        return has_stopped or signal.size > 2 * worst.size

    def take_in(self, signal: Signal) -> None:
        """Add a series, or note more of one that it has."""
        member = self.members.get(signal.series)
        if member is None:
            member = self.members[signal.series] = Member(signal, signal.began, signal.time)
            self.spread = max(self.spread, signal.time) if signal.score > NOTABLE else self.spread
        elif self.is_worsened_by(signal):
            # That is news, whatever the other series have done.
            member.worst, self.told_size = signal, 0.0
        elif signal.size > member.worst.size and signal.is_fall == member.worst.is_fall:
            member.worst = signal
        if signal.score > member.score:
            member.score, member.reasons = signal.score, signal.reasons
        member.until = max(member.until, signal.time + signal.lasts)
        # A silence that runs its time is the new normal.
        member.end = "settled" if signal.kind == "silent" else None
        self.size = max(self.size, member.worst.size)

    def release(self, signal: Signal) -> None:
        """Note that a series has recovered or settled."""
        member = self.members[signal.series]
        member.until = signal.time
        member.end = "settled" if signal.kind == "settled" else "recovered"

    def ranked(self) -> list[Member]:
        """The likeliest cause first."""
        return sorted(
            self.members.values(),
            key=lambda member: (-member.worst.size, member.began, member.worst.series),
        )

    @property
    def update_due(self) -> int:
        """Each update waits longer than the last."""
        return self.told + (self.step << self.notices)

    def has_news_at(self, time: int) -> bool:
        """Whether it has grown by half, or doubled in size, and may say so."""
        has_grown = len(self.members) >= 1.5 * self.told_count or self.size > 2 * self.told_size
        is_due = time >= self.update_due
        return has_grown and is_due and self.is_open and self.notices <= _MOST_UPDATES

    def tell(self, state: Literal["open", "update", "resolved"], time: int) -> "Incident":
        """Count a notice."""
        self.state, self.notices, self.told = state, self.notices + 1, time
        self.told_count, self.told_size = len(self.members), self.size
        return self
