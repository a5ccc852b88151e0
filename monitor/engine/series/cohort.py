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
from monitor.config.detection import Watch
from monitor.engine.series import layout
from monitor.engine.series.buffers import BufferPool
from monitor.engine.series.notes import Notes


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
        self.length = layout.history_length(watch.warmup, watch.lasting_after)
        self.watchers = detector_state.allocate(0, int(self.plan["lags"]), len(model.regressors))
        self.arrays = layout.allocate(0, self.length, len(model.regressors))
        self.run_of = np.zeros(0, np.int64)
        self.buffers = BufferPool()
        self.names: list[str | None] = []
        self.notes: defaultdict[int, Notes] = defaultdict(Notes)
        self._free: list[int] = []
        self.fresh = self._fresh_track()

    def _fresh_track(self) -> NDArray[Any]:
        track = np.zeros(1, layout.TRACK)
        for never in ("reading", "level", "value", "seen", "alarm", "break"):
            track[f"last_{never}"] = math.nan
        track["break_onset"], track["last_index"] = math.nan, -1
        track["look_due"] = layout.NEVER
        period, warmup = self.watch.model.period, self.watch.warmup
        # A declared cycle has to be learnt before the rest of the model can be.
        track["learn_due"] = layout.NEVER if period else warmup
        track["cycle_due"] = layout.NEVER if period == () else warmup // 2
        return track

    def _grow(self) -> None:
        """In place and by little, so that memory never stands at twice what is in use.

        That is safe because no view of these arrays outlives a call into the engine.
        """
        size = len(self.run_of) + len(self.run_of) // 50 + 8
        for array in (*self.watchers, *self.arrays, self.run_of):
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
        if self.track(slot)["buckets"]:
            self.buffers.give_back(int(self.track(slot)["block"]))
        for array in (*self.watchers, *self.arrays):
            array[slot : slot + 1].view(np.uint8)[...] = 0
        self.names[slot] = None
        self.notes.pop(slot, None)
        self._free.append(slot)

    def name(self, slot: int) -> str:
        """The name of a series that is in use."""
        name = self.names[slot]
        assert name is not None
        return name

    def track(self, slot: int) -> Record:
        """A series' own record; writing to its fields changes the series."""
        return self.arrays.tracks[slot]
