"""Local time and holidays. Times are microseconds since 1970 UTC; days count from then too."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError

SECOND = 1_000_000
HOUR = 3_600 * SECOND
DAY = 24 * HOUR
WEEK = 7 * DAY
SATURDAY, SUNDAY = 5, 6
_YEARS = range(1970, 2100)


def time_zone(name: str) -> ZoneInfo:
    """The zone of an IANA name."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone: give an IANA name, such as Europe/Madrid"
        ) from None


@cache
def zone_offsets(name: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The times at which a zone's clock changed or will, and its offset from each one on.

    >>> starts, offsets = zone_offsets("Europe/Madrid")
    >>> int(offsets[starts.searchsorted(1_750_000_000 * SECOND, "right") - 1] // HOUR)
    2
    """
    zone, week = time_zone(name), WEEK // SECOND

    def offset(second: int) -> int:
        elapsed = datetime.fromtimestamp(second, UTC).astimezone(zone).utcoffset()
        return int(elapsed.total_seconds()) if elapsed else 0

    starts, offsets = [-(2**62)], [offset(0)]
    for high in range(week, len(_YEARS) * 53 * week, week):
        if offset(high) != offsets[-1]:
            low = high - week
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
            starts.append(high * SECOND)
            offsets.append(offset(high))
    return np.array(starts, np.int64), SECOND * np.array(offsets, np.int64)


def holiday_days(entries: Sequence[str]) -> NDArray[np.int64]:
    """The sorted days of country or region codes (``DE``, ``AU-VIC``) and of ISO dates.

    >>> holiday_days(["1970-01-03"]).tolist(), 20_447 in holiday_days(["GB"])
    ([2], True)
    """
    return np.array(sorted({day for entry in entries for day in _days_of(entry)}), np.int64)


@cache
def _days_of(entry: str) -> list[int]:
    first = date(1970, 1, 1)
    if entry[:1].isdigit():
        try:
            return [(date.fromisoformat(entry) - first).days]
        except ValueError:
            raise InputError(f"holiday {entry!r} is not a date such as 2026-12-24") from None
    import holidays  # slow to load

    country, _, region = entry.upper().partition("-")
    try:
        # Most regions have a code in capitals, but some have only a name.
        whole = holidays.country_holidays(country)
        names = {each.upper(): each for each in (*whole.subdivisions_aliases, *whole.subdivisions)}
        subdivision = names.get(region, region or None)
        found = holidays.country_holidays(country, subdiv=subdivision, years=_YEARS)
    except NotImplementedError:
        raise InputError(
            f"no holidays are known for {entry!r}: give a code such as DE or AU-VIC, or a date"
        ) from None
    return [(day - first).days for day in found]


def weekdays(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Monday is 0."""
    return (days + 3) % 7


def days_of_month(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """The first of a month is 0."""
    dates = days.astype("datetime64[D]")
    return np.asarray(dates - dates.astype("datetime64[M]"), np.int64)
