"""When to write a checkpoint."""

import time
from collections.abc import Callable

# A few seconds of reading: this bounds the replay after a crash on a fast feed.
REPLAY_RECORDS = 500_000
# However large the state, checkpoints take about a tenth of the time at most.
REST_FACTOR = 9


class CheckpointSchedule:
    """Due when something is unsaved, and it is old or there is much of it."""

    def __init__(self, every: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._every = every
        self._clock = clock
        self._last_ended = clock()
        self._last_took = 0.0

    def is_due(self, unsaved_records: int) -> bool:
        waited = self._clock() - self._last_ended
        if not unsaved_records or waited < REST_FACTOR * self._last_took:
            return False
        return waited >= self._every or unsaved_records >= REPLAY_RECORDS

    def note_checkpoint(self, took: float) -> None:
        self._last_ended = self._clock()
        self._last_took = took
