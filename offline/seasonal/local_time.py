"""A finished series' times on the local clock, which is the one that people's cycles follow."""

import re
from collections.abc import Sequence

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.inputs import Inputs
from offline.seasonal.calendar import SECOND, zone_offsets

DAY = 86_400
_OFFSET = re.compile(r":\d\d[.\d]* ?([-+])(\d\d):?(\d\d)?$")
# No zone has changed its clock and changed it back within this time.
_STEADY = 14 * DAY


def local_seconds(inputs: Inputs, timezone: str | None) -> Floats:
    """Each row's time in ``timezone``, or else in the zone or at the offset that it came with."""
    seconds = inputs.exact_time
    if not inputs.clock:
        raise InputError("a time zone, holidays and calendar cycles need dates or times")
    if not len(seconds):
        return seconds
    # Plain dates are local already.
    if timezone is not None and (seconds[np.isfinite(seconds)] % DAY).any():
        starts, offsets = zone_offsets(timezone)
        current = np.searchsorted(starts / SECOND, seconds, "right") - 1
        return np.asarray(seconds + offsets[current] / SECOND)
    if getattr(inputs.own_time(0), "tzinfo", None) and hasattr(
        index := inputs.own_times(np.arange(len(seconds))), "tz"
    ):
        shifts = (index.tz_localize(None) - index.tz_convert(None)).total_seconds()
        return np.asarray(seconds + shifts.to_numpy())
    return seconds + _spelt_offsets(inputs.labels, seconds)


def local_days(seconds: Floats) -> Integers:
    """The number of each row's day, from local seconds."""
    return (np.nan_to_num(seconds) // DAY).astype(np.int64)


def offset_of(label: str) -> int:
    """The seconds by which a time's spelling is ahead of UTC.

    >>> offset_of("2025-03-30T03:00:00+02:00"), offset_of("2025-03-30")
    (7200, 0)
    """
    found = _OFFSET.search(label)
    if found is None:
        return 0
    sign, hours, minutes = found.groups("0")
    return int(f"{sign}60") * (60 * int(hours) + int(minutes))


def _spelt_offsets(labels: Sequence[str], seconds: Floats) -> Floats:
    """By bisection, since offsets seldom change and labels may be millions."""
    offsets, spans = np.zeros(len(seconds)), [(0, len(seconds) - 1)]
    if not any(_OFFSET.search(labels[row]) for row in (0, len(seconds) // 3, len(seconds) - 1)):
        return offsets
    while spans:
        first, last = spans.pop()
        offsets[first], offsets[last] = offset_of(labels[first]), offset_of(labels[last])
        if offsets[first] == offsets[last] and seconds[last] - seconds[first] < _STEADY:
            offsets[first:last] = offsets[first]
        elif last - first > 1:
            spans += [(first, (first + last) // 2), ((first + last) // 2, last)]
    return offsets
