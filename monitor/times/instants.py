"""Instants as whole microseconds since 1970 UTC."""

from datetime import UTC, datetime, timedelta

SECOND = 1_000_000
DAY = 86_400 * SECOND
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)

# Nanoseconds in each unit that an epoch time may count.
UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def to_microseconds(moment: datetime) -> int:
    """A time without a zone counts as UTC, so that results do not depend on the machine."""
    return (moment - (_NAIVE_EPOCH if moment.tzinfo is None else EPOCH)) // _MICROSECOND


def to_datetime(time_us: int) -> datetime:
    """The instant in UTC. Raises OverflowError outside the years 1 to 9999."""
    return EPOCH + timedelta(microseconds=time_us)


# A day inside the calendar's ends, so that every instant can be written in every zone.
EARLIEST = to_microseconds(datetime.min) + DAY
LATEST = to_microseconds(datetime.max) - DAY


def epoch_unit(number: float) -> str:
    """The unit in which a number is a date between 1973 and 5138; seconds for small counts."""
    size = abs(number)
    return "s" if size < 1e11 else "ms" if size < 1e14 else "us" if size < 1e17 else "ns"


def from_number(number: float, unit: str | None = None) -> int | None:
    """An epoch time or a plain count, or None if it is outside the calendar."""
    nanoseconds = UNITS[unit or epoch_unit(number)]
    if not EARLIEST * 1000 <= number * nanoseconds <= LATEST * 1000:
        return None
    if isinstance(number, int):
        return number * nanoseconds // 1000
    return round(number * (nanoseconds / 1000))
