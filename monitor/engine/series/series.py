"""The owner of one series' state. Outside the compiled path, every change of regime goes here."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.durations import parse_duration
from detectors.numerics.compiled import Floats, Integers, Record
from detectors.online.dependence import accept_blocks
from detectors.online.moves import measure_as_shares, settle_alarm, widen
from detectors.online.state import forget_shape
from detectors.online.watching import learn, still_fits
from monitor.config.detection import FEWEST_LASTING, MOST_LASTING, Watch
from monitor.engine.baseline.rings import Ring
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.history import Rows, read_rows
from monitor.engine.series.notes import Notes, OpenAlarm
from monitor.engine.series.regime import begin_regime, restart_learning

# From Monday to Friday, and at weekends.
_DAYS_TO_KNOW = (2.9, 1.4)
# Past this, the old moves say nothing of the new regime, which soon makes its own.
_MOST_WIDENING = 10.0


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
    def lasting_after(self) -> int:
        """In rows, at the series' own pace."""
        lasting = self.watch.lasting_after
        if isinstance(lasting, int):
            return lasting
        rows = round(parse_duration(lasting) * layout.MICROSECONDS / self.usual_step())
        return min(max(rows, FEWEST_LASTING), MOST_LASTING)

    @property
    def cycles(self) -> NDArray[Any]:
        """A record for each of its cycles."""
        return self.cohort.arrays.cycles[self.slot, : self.track["cycles"]]

    @property
    def calendar_cycle(self) -> Record:
        """The cycle of days and weeks, or None if none is fitted."""
        return next(
            (c for c in self.cycles if c["clock"] == layout.CALENDAR and c["is_fitted"]), None
        )

    @property
    def knows_week(self) -> bool:
        """False from the finding of a daily cycle until both kinds of day have been seen."""
        cycle = self.calendar_cycle
        return cycle is None or bool((cycle["days_seen"] >= _DAYS_TO_KNOW).all())

    def rows(self, first: int, *, with_left_out: bool = False) -> Rows:
        """The remembered rows from count ``first`` on."""
        return read_rows(self.cohort, self.slot, self.track, int(first), with_left_out)

    def rows_on_this_clock(self) -> Rows:
        """Those in which cycles are sought."""
        track = self.track
        first = max(
            track["count"] - track["timed"], min(track["searched_from"], track["count"] - 1)
        )
        return self.rows(first, with_left_out=True)

    def latest_values(self, n: int) -> Floats:
        """As they were given, and fewer if the series is younger."""
        count = int(self.track["count"])
        places = np.arange(max(count - n, 0), count) % self.cohort.length
        return np.asarray(self.cohort.arrays.history["value"][self.slot, places])

    def usual_step(self) -> float:
        """The microseconds between recent rows."""
        count = int(self.track["count"])
        places = (
            np.arange(max(count - min(self.track["timed"], 100), 0), count) % self.cohort.length
        )
        steps = np.diff(self.cohort.arrays.history["time"][self.slot, places])
        steps = np.sort(steps[steps > 0])
        if not len(steps):
            return 1.0
        # Jitter leaves the median near a round number, and the bins need that number.
        step = float(steps[len(steps) // 2])
        whole = (round(step / unit) * unit for unit in (3.6e9, 6e7, 5e6, 1e6))
        reach = 0.25 * float(steps[3 * len(steps) // 4] - steps[len(steps) // 4])
        return next((each for each in whole if abs(each - step) <= min(reach, 0.05 * step)), step)

    def memory(self, which: int) -> tuple[Record, Ring]:
        """The cursor and the means of one of its own rings. One that it lacks has no buckets."""
        arrays = self.cohort.arrays
        cursor, own = arrays.cursors[self.slot, which], arrays.rings[self.slot]
        if which == layout.MEDIUM:
            place = int(self.track["medium_ring"])
            return cursor, own[:0] if place == layout.NO_BLOCK else self.cohort.buffers.block(place)
        edge = layout.BUCKETS[layout.COARSE]
        return cursor, own[:edge] if which == layout.COARSE else own[edge:]

    def add_medium_ring(self) -> None:
        if self.track["medium_ring"] == layout.NO_BLOCK:
            self.track["medium_ring"] = self.cohort.buffers.take(layout.BUCKETS[layout.MEDIUM])
            self.memory(layout.MEDIUM)[1][:] = 0.0

    def ring_of(self, cycle: Record) -> Ring:
        return self.cohort.buffers.block(int(cycle["ring"]))

    def profile_of(self, cycle: Record) -> Ring:
        return self.cohort.buffers.block(int(cycle["profile"]))

    def mean_of(self, cycle: Record) -> float:
        """What a cycle adds on average."""
        return float(
            self.profile_of(cycle).reshape(-1, cycle["bins"])[2 + cycle["shape_of"]].mean()
        )

    def swings(self, level: float) -> Floats:
        """Of each cycle, in the series' units at this level."""
        cycles = self.cycles
        return np.asarray(cycles["swing"] * np.where(cycles["is_proportional"], level, 1.0))

    def add_cycle(self, buckets: int) -> Record:
        """A blank record, with a ring of this many buckets."""
        self.track["cycles"] += 1
        self.cycles[-1] = np.zeros((), layout.CYCLE_RECORD)
        cycle = self.cycles[-1]
        if buckets:
            cycle["ring"], cycle["buckets"] = self.cohort.buffers.take(buckets), buckets
        return cycle

    def set_profile(self, cycle: Record, values: Floats | Ring) -> None:
        if cycle["is_fitted"]:
            self.cohort.buffers.give_back(int(cycle["profile"]))
        cycle["profile"], cycle["is_fitted"] = self.cohort.buffers.take(len(values)), True
        self.profile_of(cycle)[:] = values

    def drop_cycle(self, number: int) -> None:
        cycles = self.cycles
        self.cohort.release(cycles[number])
        self.track["has_days_off"] &= cycles[number]["clock"] != layout.CALENDAR
        cycles[number:-1] = cycles[number + 1 :].copy()
        self.track["cycles"] -= 1

    def forget_cycles(self) -> None:
        """And the memory in which they were found."""
        while self.track["cycles"]:
            self.drop_cycle(0)
        self.cohort.arrays.cursors[self.slot]["width"] = 0
        self.track["days_until"], self.track["tolerance"] = -layout.NEVER, 0.0

    def shift_clock(self, change: int, since: int) -> None:
        """Local time is so much later from the time ``since`` on."""
        track = self.track
        track["earlier_shift"], track["shifted_at"] = track["shift"], since
        track["shift"] += change

    def leave_out(self, counts: Integers) -> None:
        """These rows are no part of their regime."""
        self.cohort.arrays.history["is_left_out"][self.slot, counts % self.cohort.length] = True

    def open_alarm(self, alarm: OpenAlarm) -> None:
        self.notes.alarm = alarm
        self.track["phase"], self.track["last_alarm"] = layout.IN_ALARM, time.time()
        self.state["alarm_age"] = 1
        self.track["alarm_peak"] = abs(self.state["departure"])
        self.track["alarm_move"], self.track["is_undecided"] = 0.0, False

    def await_look(self, due: int) -> None:
        """The open alarm has had a look that decided nothing, and has the next at this count."""
        assert self.notes.alarm is not None
        self.notes.alarm.look += 1
        self.track["is_undecided"], self.track["look_due"] = True, due

    def resume(self, phase: int, alarm_age: int) -> None:
        """After learning, go back to what the series was doing."""
        self.track["phase"], self.state["alarm_age"] = phase, alarm_age

    def close_alarm(self, precedence: float) -> None:
        """Its moves count among the usual ones at the share ``precedence`` of their size."""
        track = self.track
        self.notes.alarm, track["look_due"] = None, layout.NEVER
        settle_alarm(self.state["moves"], precedence)
        if precedence == 1.0:
            accept_blocks(self.state)
        for longest, run in (("longest_run", "run_in_alarm"), ("longest_zeros", "zeros_in_alarm")):
            # A quarter, so that a reported run of the same length is still too long.
            track[longest], track[run] = max(track[longest], int(precedence**2 * track[run])), 0

    def begin_regime(self, count: int, changed: list[str]) -> None:
        """After a break: start from the old shape, with a term for whatever has changed."""
        state = self.state
        begin_regime(self.track, count)
        self.track["level_before_break"] = state["level"]
        self.track["has_broken"] = True
        self.track["began_with_trend"] = "trend" in changed
        state["trend"] |= "trend" in changed
        state["lags"] = max(state["lags"], "dynamics" in changed)
        self.forget_record()

    def widen_moves(self, old_noise: float) -> None:
        """A series that has become noisier will move further."""
        widen(self.state["moves"], min(max(self.state["noise"] / old_noise, 1.0), _MOST_WIDENING))

    def stick(self, count: int) -> None:
        """The value has not moved since this count. The cycles rest until it does."""
        self.track["stuck_from"], self.track["stuck_until"] = count, layout.NEVER
        self.track["is_memory_paused"] = self.cycles["is_fitted"].any() and self.knows_week
        for term in ("trend", "lags", "memory"):
            self.state[term] = 0

    def forget_record(self) -> None:
        """The largest residual is taken from the regime's rows again."""
        self.state["largest"] = 0.0

    def forget_shape(self) -> None:
        """The model, the usual moves and the rest were those of other values."""
        forget_shape(self.state)
        self.track["recent_alarms"], self.track["measured_from"] = 0.0, self.track["last_time"]

    def restart(self, warmup: int) -> None:
        """Learn from new rows alone, because the earlier ones mean something else."""
        restart_learning(self.track, warmup)
        self.forget_shape()

    def assume_trend(self) -> None:
        """The next choice of model keeps a trend unless the rows speak against it."""
        self.state["trend"] = 1

    def set_scale(self, resolution: float, level: float, is_proportional: bool) -> None:
        """Differences below ``resolution`` are the baseline's rounding, not noise."""
        self.state["resolution"] = resolution
        measure_as_shares(
            self.state["moves"], level, is_proportional, self.track["pace"] / layout.MICROSECONDS
        )

    def learn(
        self, rows: Rows, *, judged: int, quiet: int, trusted: int, measures: bool = False
    ) -> None:
        """Start the detectors afresh from these rows."""
        plan, watchers = self.cohort.plan, self.cohort.watchers
        learn(
            plan,
            watchers,
            self.slot,
            rows.observations,
            judged=judged,
            quiet=quiet,
            trusted=trusted,
            measures=measures,
        )
        self.track["phase"] = layout.WATCHING

    def still_fits(self, rows: Rows) -> bool:
        """Whether a fresh choice on these rows would give much the same model."""
        return still_fits(self.cohort.plan, self.cohort.watchers, self.slot, rows.observations)
