"""Tells whether a source is reading history or the present."""

import time
from collections.abc import Callable
from typing import Literal

from monitor.times.instants import SECOND

# A backlog is what was waiting at the start. A backfill is history that is sent after it.
Phase = Literal["backlog", "backfill", "live"]

# A backfill is over an hour behind the clock, gains over a minute on it each second, and at that
# speed will reach it within an hour. A feed that is late, or on a clock of its own, does not.
_BEHIND_SECONDS = 3_600.0
_LEAST_SPEED = 60.0
_ARRIVES_WITHIN_SECONDS = 3_600.0
_PAUSE_SECONDS = 2.0


class CatchUp:
    """``newest`` is the latest time in the data, in seconds, but never ahead of the clock."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self.phase: Phase = "backlog"
        self.newest: float | None = None
        self._clock = clock
        self._second_began, self._newest_before = 0.0, 0.0
        self._backfill_until = 0.0

    @property
    def is_racing(self) -> bool:
        """Whether the data's time is fast approaching the clock."""
        return self._clock() < self._backfill_until

    def is_over(self, *, has_backlog: bool) -> bool:
        """Whether a catch-up has run its course, and waits for ``end``."""
        if self.phase == "backlog":
            return not has_backlog
        return self.phase == "backfill" and not self.is_racing

    def end(self) -> bool:
        """Returns whether it was a catch-up on history.

        A backfill that stops short of the present was a feed on a fast clock of its own.
        """
        is_at_the_clock = self._clock() - (self.newest or 0.0) <= _BEHIND_SECONDS
        was_history = self.phase == "backlog" or is_at_the_clock
        self.phase, self._second_began, self._backfill_until = "live", 0.0, 0.0
        return was_history

    def note_rows(self, earliest_us: int, latest_us: int) -> None:
        """Call before the engine gets the rows."""
        now = self._clock()
        if self.newest is None:
            self.newest = min(earliest_us / SECOND, now)
        if now - self._second_began >= 1.0:
            self._second_began, self._newest_before = now, self.newest
        self.newest = max(self.newest, min(latest_us / SECOND, now))
        speed, behind = self.newest - self._newest_before, now - self._newest_before
        is_under_way = behind > _BEHIND_SECONDS or self.is_racing
        if is_under_way and speed > max(_LEAST_SPEED, behind / _ARRIVES_WITHIN_SECONDS):
            self._backfill_until = now + _PAUSE_SECONDS
            self.phase = "backfill" if self.phase == "live" else self.phase
