"""Decides whether a row is usable, by its time and its value, and applies the transforms."""

import math

from detectors.limits import LARGEST
from detectors.numerics.compiled import Integers, Record, inlined
from monitor.engine.series.layout import (
    CLOCK_RESETS,
    COUNTER_RESETS,
    GAPS,
    LATE,
    MICROSECONDS,
    NEVER,
    OUT_OF_DOMAIN,
    REPEATED,
)

IN_ORDER, DROPPED, LEAP, CLOCK_RESET = range(4)

# In multiples of the usual step. The row after the next is still near. After a gap, the timestamp
# itself may be what is wrong. A pause says nothing of the pace.
_NEAR, _GAP, _PAUSE = 2.5, 10.0, 1_000.0
_ROWS_FOR_A_PACE = 8
# This many late rows in a row mean that the clock was set back, not that they were delayed.
LATE_RUN = 100


@inlined
def _note(track: Record, counts: Integers, counter: int) -> None:
    counts[counter] += 1
    track.irregular |= 1 << counter


@inlined
def _follows_a_stray(track: Record, time: int) -> bool:
    """Whether the previous row's timestamp jumped ahead, and the series has not followed it."""
    since_earlier = time - track.last_time + track.last_step
    is_near = 0.0 < since_earlier <= _NEAR * track.earlier_pace < track.last_step
    return bool(is_near or time >= track.before_leap)


@inlined
def admit_time(policy: Record, track: Record, time: int, counts: Integers) -> int:
    """Apply the time policy and advance the series' clock."""
    step = time - track.last_time
    outcome, is_pause = IN_ORDER, False
    if track.timed == 0:
        track.before_leap = NEVER
    elif step == 0:
        counts[REPEATED] += 1
        if policy.drops_repeated:
            return DROPPED
    elif step < 0 and _follows_a_stray(track, time):
        _note(track, counts, CLOCK_RESETS)
        track.pace, track.last_step = track.earlier_pace, track.last_step + step
    elif step < 0:
        _note(track, counts, LATE)
        track.late_run += 1
        if track.late_run < min(track.timed + 2, LATE_RUN):
            return DROPPED if policy.drops_late else IN_ORDER
        _note(track, counts, CLOCK_RESETS)
        outcome, track.timed = CLOCK_RESET, 0
    else:
        usual = max(track.pace, track.last_step)
        if track.timed >= _ROWS_FOR_A_PACE and usual > 0.0 and step > _GAP * usual:
            counts[GAPS] += 1
            outcome, is_pause = LEAP, step > _PAUSE * usual
        track.earlier_pace, track.last_step = track.pace, step
    if step >= 0 and track.timed and not is_pause:
        track.pace += (step - track.pace) / min(track.timed, 32)
    track.before_leap = track.last_time if outcome == LEAP else NEVER
    track.last_time, track.late_run = time, 0
    if not track.timed:
        track.first_time = track.measured_from = time
    track.timed += 1
    return outcome


@inlined
def transform(policy: Record, track: Record, value: float, counts: Integers) -> float:
    """A counter's rate per second, then the logarithm, then the difference; NaN for no value."""
    if policy.counter:
        rise, seconds = value - track.last_reading, track.last_time - track.reading_time
        if (seconds == 0 and not math.isnan(rise)) or track.before_leap != NEVER:
            return math.nan
        track.last_reading, track.reading_time = value, track.last_time
        if rise < 0.0:
            counts[COUNTER_RESETS] += 1
        if not rise >= 0.0 or seconds < 0:
            return math.nan
        value = rise * MICROSECONDS / seconds
    if abs(value) > LARGEST or (policy.log and value <= 0.0):
        _note(track, counts, OUT_OF_DOMAIN)
        return math.nan
    if policy.log:
        value = math.log(value)
    if policy.difference:
        value, track.last_level = value - track.last_level, value
    return value
