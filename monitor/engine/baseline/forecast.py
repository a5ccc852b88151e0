"""What a series' cycles expect of one row: ``raw = offset + gain * level``, and how noisy it is."""

import math
from typing import Any

from numpy.typing import NDArray

from detectors.numerics.compiled import Integers, Record, inlined, lean
from monitor.engine.baseline.rings import Ring, add_to_cycle
from monitor.engine.series.layout import BY_ROWS, CALENDAR, MONTHLY, UNJUDGED, Calendar
from offline.seasonal.calendar import DAY, SECOND

# Below this share of its level a series is closed, as a shop is at night, and shows no level.
_CLOSED = 0.02
# A closed series that is off by this share of its level is judged after all.
_REOPENED = 0.25
# The share by which a holiday may differ from the usual day off, and its noise beyond that.
NEAR_DAY_OFF, _HOLIDAY_NOISE = 0.3, 2.0


@inlined
def _last_at_most(ordered: Integers, value: int) -> int:
    low, high = 0, len(ordered)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ordered[middle] <= value else (low, middle)
    return low


@inlined
def local_time(track: Record, calendar: Calendar, time: int) -> int:
    """By the configured zone, and by the shifts that the stamps or the data have shown."""
    shift = track.shift if time >= track.shifted_at else track.earlier_shift
    # A daily row is stamped with its date, in whatever zone.
    if track.pace < 0.8 * DAY or time % DAY:
        shift += calendar.offsets[_last_at_most(calendar.changes, time)]
    return int(time + shift)


@inlined
def place_in(cycle: Record, time: int, local: int, index: int) -> int:
    """A row's position on the clock that this cycle follows."""
    return index * SECOND if cycle.clock == BY_ROWS else local if cycle.clock >= CALENDAR else time


@inlined
def _day_of_month(day: int) -> int:
    """From 0. Years are taken to begin in March, which puts the leap day last."""
    in_era = (day + 719_468) % 146_097
    year = (in_era - in_era // 1_460 + in_era // 36_524 - in_era // 146_096) // 365
    in_year = in_era - (365 * year + year // 4 - year // 100)
    return in_year - (153 * ((5 * in_year + 2) // 153) + 2) // 5


@inlined
def month_bin(day: int) -> int:
    """A month's last day always has the last bin."""
    return _day_of_month(day) if _day_of_month(day + 1) else 30


@inlined
def _look_up(cycle: Record, pool: Ring, place: int, as_day_off: bool) -> tuple[float, float]:
    bucket, within = divmod(place - cycle.anchor, cycle.width)
    repeat, at = divmod(bucket, cycle.bins)
    weekday = 0
    if cycle.clock == CALENDAR:
        weekday = cycle.day_off if as_day_off else (repeat + 3) % 7
    elif cycle.clock == MONTHLY:
        at = month_bin(bucket)
    shape = cycle.profile + cycle.bins * (2 + cycle.shape_of[weekday])
    value = float(pool[shape + at])
    if cycle.interpolates:
        part = within / cycle.width - 0.5
        beside = at + 1 if part > 0.0 else at - 1
        if not 0 <= beside < cycle.bins:
            # The next day may be of another type, so a day's own slope is carried on.
            is_day = cycle.clock == CALENDAR and cycle.bins > 1
            beside, part = (
                (2 * at - beside, -abs(part)) if is_day else (beside % cycle.bins, abs(part))
            )
        else:
            part = abs(part)
        value += part * (pool[shape + beside] - value)
    return value, float(pool[cycle.profile + cycle.bins * cycle.is_off[weekday] + at])


@inlined
def combined(
    track: Record,
    cycles: NDArray[Any],
    pool: Ring,
    moment: tuple[int, int, int],
    as_day_off: bool,
    without: int,
) -> tuple[float, float, float]:
    """The offset, gain and noise of all cycles but one, at a time, local time and index."""
    offset, gain, scale = 0.0, 1.0, 1.0
    for number in range(track.cycles):
        cycle = cycles[number]
        if cycle.is_fitted and number != without:
            value, noise = _look_up(
                cycle, pool, place_in(cycle, moment[0], moment[1], moment[2]), as_day_off
            )
            if cycle.is_proportional:
                gain *= value
            else:
                offset += value
            # Rows that went into the fit lie closer to it than later ones do.
            scale *= noise * (
                cycle.later_noise if moment[0] > track.fitted_at else cycle.fitted_noise
            )
    return offset, gain, scale


@lean
def forecast(
    track: Record,
    cycles: NDArray[Any],
    pool: Ring,
    calendar: Calendar,
    level: float,
    row: tuple[int, int, int],
    value: float,
) -> tuple[float, float, float]:
    """The offset, gain and relative noise for the row of this count, index and time."""
    count, index, time = row
    if track.stuck_from <= count < track.stuck_until:
        return 0.0, 1.0, 1.0
    local = local_time(track, calendar, time)
    is_day_off = is_holiday = False
    if track.has_days_off:
        day = (local - track.day_begins) // DAY
        for recognised in track.days_off:
            is_day_off |= recognised == day
        is_holiday = calendar.holidays[_last_at_most(calendar.holidays, day)] == day
    offset, gain, scale = 0.0, 1.0, 1.0
    for attempt in range(1 + is_holiday):
        other = combined(track, cycles, pool, (time, local, index), is_day_off or attempt > 0, -1)
        if attempt:
            # A holiday may be like a working day, like a day off, or anything between.
            working, off = value - offset - gain * level, value - other[0] - other[1] * level
            is_nearer = abs(off) < abs(working)
            offset, gain, scale = other if is_nearer else (offset, gain, scale)
            # Ordinary rows under the wider scale would look like a fall in the noise.
            is_far = min(abs(working), abs(off)) > NEAR_DAY_OFF * abs(offset + gain * level)
            scale *= _HOLIDAY_NOISE if is_far and working * off > 0.0 else UNJUDGED
        else:
            offset, gain, scale = other
    if gain < _CLOSED:
        offset, gain = offset + (gain - 1.0) * level, 1.0
        scale = 1.0 if abs(value - offset - level) > _REOPENED * abs(level) else UNJUDGED
    return offset, gain, scale if math.isfinite(scale) else UNJUDGED


@lean
def remember(
    track: Record, cycles: NDArray[Any], pool: Ring, calendar: Calendar, value: float
) -> None:
    """Add the newest row to the ring of each cycle."""
    local = local_time(track, calendar, track.last_time)
    for number in range(track.cycles):
        cycle = cycles[number]
        place = place_in(cycle, track.last_time, local, track.last_index)
        # The hour that is repeated when clocks go back has no bucket.
        if cycle.buckets and place >= cycle.anchor + cycle.head * cycle.width:
            add_to_cycle(cycle, pool[cycle.ring : cycle.ring + cycle.buckets], place, value)
