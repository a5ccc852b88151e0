"""The owner of one series' state. Outside the compiled path, every change of regime goes here."""

import time

from detectors.numerics.compiled import Record
from detectors.online.dependence import accept_blocks
from detectors.online.extremes import widen_records
from detectors.online.state import forget_shape
from detectors.online.watching import learn, still_fits
from monitor.config.detection import Watch
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.cycle_buffer import CycleBuffer, cycle_buffer, new_cycle_buffer
from monitor.engine.series.history import Rows, read_rows
from monitor.engine.series.notes import Notes, OpenAlarm
from monitor.engine.series.regime import begin_regime, restart_learning


class Series:
    """A view of one slot of a cohort. It holds no array, so it stays valid as the cohort grows."""

    __slots__ = ("cohort", "slot")

    def __init__(self, cohort: Cohort, slot: int) -> None:
        self.cohort, self.slot = cohort, slot

    @property
    def name(self) -> str:
        return self.cohort.name(self.slot)

    @property
    def watch(self) -> Watch:
        return self.cohort.watch

    @property
    def track(self) -> Record:
        """Its place in its input, and what work is due."""
        return self.cohort.arrays.tracks[self.slot]

    @property
    def state(self) -> Record:
        """Its model and detectors, to be read only."""
        return self.cohort.watchers.states[self.slot]

    @property
    def notes(self) -> Notes:
        return self.cohort.notes[self.slot]

    @property
    def cycle(self) -> CycleBuffer:
        """For a series that has a cycle."""
        return cycle_buffer(self.cohort.buffers, self.track, self.cohort.length)

    def rows(self, first: int, *, with_left_out: bool = False) -> Rows:
        """The remembered rows from count ``first`` on."""
        cohort = self.cohort
        return read_rows(cohort.arrays, cohort.buffers.values, self.slot, int(first), with_left_out)

    def allocate_cycle(self, buckets: int, profiles: int) -> CycleBuffer:
        """Room for a ring of ``buckets`` means and for ``profiles`` values."""
        cohort = self.cohort
        return new_cycle_buffer(cohort.buffers, self.track, cohort.length, buckets, profiles)

    def open_alarm(self, alarm: OpenAlarm) -> None:
        self.notes.alarm = alarm
        self.track["phase"], self.track["last_alarm"] = layout.IN_ALARM, time.time()
        self.state["alarm_age"] = 1

    def close_alarm(self, *, was_ordinary: bool) -> None:
        """Ordinary rows count towards the dependence that raises the series' thresholds."""
        self.notes.alarm = None
        self.track["look_due"], self.track["is_interruptible"] = layout.NEVER, False
        if was_ordinary:
            accept_blocks(self.state)

    def begin_regime(self, count: int, changed: list[str], widening: float) -> None:
        """After a break: start from the old shape, with a term for whatever has changed."""
        state = self.state
        begin_regime(self.track, count)
        self.cohort.arrays.signallers[self.slot]["has_broken"] = True
        state["trend"] |= "trend" in changed
        state["lags"] = max(state["lags"], "dynamics" in changed)
        state["largest"] = 0.0
        widen_records(state, widening)

    def restart(self, warmup: int) -> None:
        """Learn from new rows alone, because the earlier ones mean something else."""
        restart_learning(self.track, warmup)
        self.track["recent_alarms"] = 0.0
        forget_shape(self.state)

    def assume_trend(self) -> None:
        """The next choice of model keeps a trend unless the rows speak against it."""
        self.state["trend"] = 1

    def set_resolution(self, resolution: float) -> None:
        """Differences below this are the baseline's rounding, not noise."""
        self.state["resolution"] = resolution

    def learn(self, rows: Rows, *, judged: int, quiet: int, trusted: int) -> None:
        """Start the detectors afresh from these rows."""
        plan, watchers = self.cohort.plan, self.cohort.watchers
        learn(plan, watchers, self.slot, rows.stretch, judged=judged, quiet=quiet, trusted=trusted)
        self.track["phase"] = layout.WATCHING

    def still_fits(self, rows: Rows) -> bool:
        """Whether a fresh choice on these rows would give much the same model."""
        return still_fits(self.cohort.plan, self.cohort.watchers, self.slot, rows.stretch)
