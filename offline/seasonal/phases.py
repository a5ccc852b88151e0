"""A cycle of known length: where each row falls in it."""

from datetime import timedelta

import numpy as np

from detectors.durations import parse_duration
from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.medians import median
from offline.core.inputs import Inputs
from offline.seasonal.calendar import days_of_month
from offline.seasonal.local_time import DAY, local_days, local_seconds

Period = int | str | timedelta
MONTH = "1M"
_MOST_PHASES = 2**53


def typical_step(time: Floats) -> float:
    """The median time between two rows, or 1 if time never advances."""
    steps = np.diff(time[np.isfinite(time)])
    if len(steps) and 0 < steps.min() == steps.max():
        return float(steps[0])
    steps = steps[steps > 0]
    return median(steps) if len(steps) else 1.0


def _as_count(period: Period) -> Period:
    """A count as an int, however it was written; a duration as it is."""
    if isinstance(period, str) and period.strip().isdecimal():
        period = int(period)
    if isinstance(period, str | timedelta):
        return period
    if not 2 <= period < _MOST_PHASES or period % 1 != 0:
        raise InputError(f"period must be a duration or at least 2 whole rows, not {period}")
    return int(period)


def phases(inputs: Inputs, period: Period, timezone: str | None = None) -> tuple[Integers, int]:
    """Each row's phase in the cycle, and the number of phases.

    A count goes by position. A duration goes by the local clock, so gaps do not shift the cycle.
    """
    period = _as_count(period)
    if isinstance(period, int):
        return np.arange(len(inputs.y)) % period, period
    if period == MONTH:
        return month_phases(local_seconds(inputs, timezone), typical_step(inputs.time))
    try:
        seconds = parse_duration(period) if isinstance(period, str) else period.total_seconds()
    except InputError as error:
        raise InputError(f"{error}; for a year of months, give the count of rows: 12") from None
    if not inputs.clock:
        raise InputError(f"period {period} needs dates or times; without them give a count of rows")
    step = typical_step(inputs.time)
    phase_count = round(seconds / step)
    if phase_count < 2:
        raise InputError(f"period {period} must span at least 2 rows, which are {step:g} s apart")
    time = local_seconds(inputs, timezone) if step < DAY <= seconds else inputs.time
    elapsed = np.nan_to_num(time - time[np.isfinite(time)][:1].sum())
    return np.rint(elapsed / seconds * phase_count).astype(np.int64) % phase_count, phase_count


def month_phases(local: Floats, step: float) -> tuple[Integers, int]:
    """The day of the month, from local seconds; in finer data, each step of each such day."""
    if step > 15 * DAY:
        raise InputError(f"period {MONTH} must span at least 2 rows, which are {step:g} s apart")
    slots = max(round(DAY / step), 1)
    slot = (np.nan_to_num(local) % DAY * slots // DAY).astype(np.int64)
    return days_of_month(local_days(local)) * slots + slot, 31 * slots


def slips_of_count(inputs: Inputs, period: Period) -> Integers:
    """For a period that counts rows: those at which a whole cycle took an unusual time.

    Only on a grid of times, where that means an absent or a repeated row. Weekends fall in every
    cycle, and so are usual.
    """
    count = _as_count(period)
    if isinstance(count, str | timedelta) or count >= len(inputs.time):
        return np.empty(0, np.int64)
    cycles = (inputs.time[count:] - inputs.time[:-count]) / typical_step(inputs.time)
    is_usual = np.abs(cycles - np.median(cycles)) < 0.5
    return np.flatnonzero(~is_usual & (is_usual.mean() > 0.5)) + count
