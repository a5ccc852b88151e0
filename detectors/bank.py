"""The default detectors for many series at once, one compiled call a batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from detectors.calibration.budget import make_plan, share_budget
from detectors.errors import InputError
from detectors.limits import LARGEST, MOST_LAGS, shortest_warmup
from detectors.numerics.compiled import Floats, Integers, Record, kernel, lean
from detectors.online.crossing import describe_crossing
from detectors.online.state import NO_ALARM, Watchers, allocate, start_afresh
from detectors.online.watching import learn, observe
from detectors.registry import NAMES


@dataclass(frozen=True, slots=True)
class Alarm:
    """A detector of ``series`` crossed its threshold at position ``row`` of the batch."""

    row: int
    series: int
    detector: str
    statistic: float
    threshold: float
    direction: str


@lean
def _advance(
    plan: Record,
    watchers: Watchers,
    early: Floats,
    seen: Integers,
    series: Integers,
    rows: Floats,
    first: int,
) -> tuple[int, int]:
    """Take rows of (time, value, regressors) until one raises an alarm or ends a warm-up.

    Returns that row, and the detector if there was one.
    """
    warmup = early.shape[2]
    for row in range(first, len(rows)):
        one, given = series[row], rows[row]
        is_usable = True
        for entry in given:
            is_usable &= abs(entry) <= LARGEST
        if not is_usable:
            continue
        seen[one] += 1
        if seen[one] <= warmup:
            start = early[one]
            for j in range(len(given)):
                start[j, seen[one] - 1] = given[j]
            if seen[one] == warmup:
                return row, NO_ALARM
            continue
        state, window = watchers.states[one], watchers.windows[one]
        factor, vectors = watchers.factors[one], watchers.vectors[one]
        detector = observe(
            plan, state, factor, vectors, window, given[0], given[1], 1.0, given[2:], True
        )
        if detector != NO_ALARM:
            return row, detector
    return len(rows), NO_ALARM


class DetectorBank:
    """Watches ``series`` streams, numbered from 0. A stream starts afresh after its alarm.

    The first ``warmup`` observations choose the lags and the trend, unless those are given.
    An observation that is not finite is skipped.

    >>> values = np.random.default_rng(1).normal(size=(400, 3))
    >>> values[300:, 2] += 3
    >>> bank = DetectorBank(3)
    >>> alarms = bank.update(np.tile([0, 1, 2], 400), values.ravel())
    >>> [(alarm.series, alarm.row // 3, alarm.direction) for alarm in alarms]
    [(2, 303, 'up')]
    """

    def __init__(
        self,
        series: int,
        *,
        detectors: Sequence[str] = NAMES,
        false_alarm_every: float = 10_000,
        warmup: int = 100,
        lags: int | None = None,
        trend: bool | None = None,
        regressors: int = 0,
    ) -> None:
        if not detectors or not set(detectors) <= set(NAMES):
            raise InputError(f"detectors must be some of {', '.join(NAMES)}, not {detectors!r}")
        if not 0 <= (lags or 0) <= MOST_LAGS:
            raise InputError(f"lags must be from 0 to {MOST_LAGS}, not {lags}")
        if warmup < (needed := shortest_warmup(lags, regressors)):
            raise InputError(f"this model needs a warmup of at least {needed}, not {warmup}")
        self._plan = make_plan(share_budget(false_alarm_every, detectors), lags, trend, regressors)
        self._watchers = allocate(series, int(self._plan["lags"]), regressors)
        self._early = np.zeros((series, 2 + regressors, warmup))
        self._seen = np.zeros(series, np.int64)
        self._given = np.zeros(series, np.int64)

    def update(
        self,
        series: ArrayLike,
        values: ArrayLike,
        x: ArrayLike | None = None,
        *,
        time: ArrayLike | None = None,
    ) -> list[Alarm]:
        """Take observations in arrival order. A trend is in ``time``, by default the position."""
        which = np.array(series, np.int64, ndmin=1)
        if len(which) and not 0 <= which.min() <= which.max() < len(self._seen):
            raise InputError(f"series are numbered from 0 to {len(self._seen) - 1}")
        rows = np.empty((len(which), self._early.shape[1]))
        try:
            rows[:, 1] = np.reshape(values, len(which))
            rows[:, 2:] = np.reshape(() if x is None else x, rows[:, 2:].shape)
            rows[:, 0] = _positions(self._given, which) if time is None else time
        except ValueError as error:
            raise InputError(
                f"each row needs a number as its value, and {rows.shape[1] - 2} as regressors"
            ) from error
        alarms: list[Alarm] = []
        plan, watchers, row = self._plan, self._watchers, -1
        while True:
            row, detector = _advance(plan, watchers, self._early, self._seen, which, rows, row + 1)
            if row == len(rows):
                return alarms
            one = int(which[row])
            if detector == NO_ALARM:
                start, warmup = self._early[one], self._early.shape[2]
                learn(
                    plan,
                    watchers,
                    one,
                    (start[0], start[1], np.ones(warmup), start[2:]),
                    judged=0,
                    quiet=warmup,
                    measures=True,
                )
                continue
            crossing = describe_crossing(plan, watchers, one, detector)
            direction = "up" if crossing.is_up else "down"
            alarms.append(
                Alarm(
                    row, one, crossing.detector, crossing.statistic, crossing.threshold, direction
                )
            )
            self._seen[one] = 0
            start_afresh(watchers, one)

    def ratios(self, detector: str) -> Floats:
        """Each series' statistic over its threshold; 0 during a warm-up."""
        if detector not in NAMES:
            raise InputError(f"the detectors are {', '.join(NAMES)}, not {detector!r}")
        ratios: Floats = self._watchers.states["ratios"][:, NAMES.index(detector)].copy()
        return ratios


@kernel
def _positions(given: Integers, series: Integers) -> Floats:
    positions = np.empty(len(series))
    for row, one in enumerate(series):
        positions[row] = given[one]
        given[one] += 1
    return positions
