"""The series that share one set of settings, and the arrays that hold them."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.calibration.budget import make_plan, share_budget
from detectors.numerics.compiled import Record
from detectors.online import state as detector_state
from detectors.registry import NAMES
from monitor.config.detection import MOST_LASTING, Watch
from monitor.engine.score.layout import SCORER
from monitor.engine.series import layout
from monitor.engine.series.buffers import BufferPool
from monitor.engine.series.notes import Notes
from offline.seasonal.calendar import holiday_days, zone_offsets
from offline.verdict.case import LOOKS


class Cohort:
    """A series is known here by its slot: its place along the first axis of every array."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        model = watch.model
        self.spacings = share_budget(watch.false_alarm_every, watch.detectors)
        self.triggers = tuple(name for name in self.spacings if name not in NAMES)
        self.plan = make_plan(self.spacings, model.lags, model.trend, len(model.regressors))
        self.policy = np.array(
            [
                (
                    watch.warmup,
                    model.counter,
                    model.log,
                    model.difference,
                    watch.time.repeated == "drop",
                    watch.time.late == "drop",
                    bool(self.triggers),
                )
            ],
            layout.POLICY,
        )[0]
        lasting = watch.lasting_after
        self.longest_alarm = LOOKS[-1] * lasting if isinstance(lasting, int) else 3 * MOST_LASTING
        self.length = layout.history_length(watch.warmup, self.longest_alarm)
        self.watchers = detector_state.allocate(0, int(self.plan["lags"]), len(model.regressors))
        self.arrays = layout.allocate(0, self.length, len(model.regressors))
        self.scorers = np.zeros(0, SCORER)
        self.run_of = np.zeros(0, np.int64)
        zone = np.array([-layout.NEVER]), np.array([0])
        if model.timezone:
            zone = zone_offsets(model.timezone)
        self.calendar = layout.Calendar(
            *zone, np.append(-layout.NEVER, holiday_days(model.holidays))
        )
        self.buffers = BufferPool()
        self.names: list[str | None] = []
        self.notes: defaultdict[int, Notes] = defaultdict(Notes)
        self._free: list[int] = []
        self.fresh = self._fresh_track()

    def _fresh_track(self) -> NDArray[Any]:
        track = np.zeros(1, layout.TRACK)
        for never in ("reading", "level", "value", "seen", "alarm", "break"):
            track[f"last_{never}"] = math.nan
        track["break_onset"] = track["regime_time"] = math.nan
        track["last_index"], track["highest"] = -1, math.nan
        track["look_due"] = track["stamp_due"] = layout.NEVER
        track["days_off"] = track["days_until"] = -layout.NEVER
        track["longest_run"], track["medium_ring"] = 1, layout.NO_BLOCK
        period, warmup = self.watch.model.period, self.watch.warmup
        # A declared cycle has to be learnt before the rest of the model can be.
        track["learn_due"] = layout.NEVER if period else warmup
        track["cycle_due"] = layout.NEVER if period == () else warmup // 2
        return track

    def _grow(self) -> None:
        """In place and by little, so that memory never stands at twice what is in use.

        That is safe because no view of these arrays outlives a call into the engine.
        """
        size = len(self.run_of) + len(self.run_of) // 200 + 8
        for array in (*self.watchers, *self.arrays, self.scorers, self.run_of):
            array.resize((size, *array.shape[1:]), refcheck=False)

    def add(self, name: str) -> int:
        """Give a new series a slot."""
        if self._free:
            slot = self._free.pop()
            self.names[slot] = name
        else:
            slot = len(self.names)
            self.names.append(name)
            if slot == len(self.run_of):
                self._grow()
        self.arrays.tracks[slot : slot + 1].view(np.uint8)[:] = self.fresh.view(np.uint8)
        return slot

    def remove(self, slot: int) -> None:
        """Forget a series."""
        for cycle in self.arrays.cycles[slot, : self.track(slot)["cycles"]]:
            self.release(cycle)
        if (ring := int(self.track(slot)["medium_ring"])) != layout.NO_BLOCK:
            self.buffers.give_back(ring)
        for array in (*self.watchers, *self.arrays, self.scorers):
            array[slot : slot + 1].view(np.uint8)[...] = 0
        self.names[slot] = None
        self.notes.pop(slot, None)
        self._free.append(slot)

    def release(self, cycle: Record) -> None:
        """Give a cycle's blocks back to the pool."""
        if cycle["buckets"]:
            self.buffers.give_back(int(cycle["ring"]))
        if cycle["is_fitted"]:
            self.buffers.give_back(int(cycle["profile"]))

    def name(self, slot: int) -> str:
        """The name of a series that is in use."""
        name = self.names[slot]
        assert name is not None
        return name

    def track(self, slot: int) -> Record:
        """A series' own record; writing to its fields changes the series."""
        return self.arrays.tracks[slot]
