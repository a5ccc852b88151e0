"""Reads one written time. Files and messages share this, so they agree to the microsecond."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import repeat
from operator import floordiv, sub

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.times import instants
from monitor.times.instants import DAY, EARLIEST, LATEST, SECOND, UNITS

FORMATS = (*UNITS, "serial", "count", "month", "quarter")
MAX_LENGTH = 64
_SERIAL_OF_1970 = 25_569

_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for length in (3, 4, None)
}
# Abbreviations that name several zones (CST, IST, BST) are left out on purpose.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_CLOCK = re.compile(
    r"""(?:^|(?<=\d)[t_]|,?\ +(?:at\ )?|(?<=/\d{4}):)
    (?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60)(?:[.,](?P<fraction>\d+))?)?
    \ ?(?:(?P<half>[ap])\.?m\.?)?\ ?(?P<zone>[a-z]{1,4})?
    \ ?(?:(?P<sign>[-+])(?P<hours>[01]?\d|2[0-3]):?(?P<minutes>[0-5]\d)?)?(?:\ utc)?$""",
    re.ASCII | re.VERBOSE,
)
_BASIC_ISO = re.compile(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b")
_TOKEN = re.compile(r"\d+|[a-z]+", re.ASCII)
_DATE_CHARACTERS = re.compile(r"[a-z\d][-a-z\d/.,:' ]*", re.ASCII)
COLON_PERIOD = re.compile(r"\d{4}:(\d\d?)", re.ASCII)


def parse_time(
    spelt: str | float, *, date_order: str | None = None, time_format: str | None = None
) -> int | None:
    """Microseconds since 1970 UTC, or None. A date such as 01/02/2024 needs ``date_order``.

    >>> parse_time("1970-01-01T01:00:01+01:00"), parse_time("1970Q1"), parse_time("01/02/2024")
    (1000000, 0, None)
    """
    if time_format and "%" in time_format:
        time_us = _by_pattern(str(spelt).strip(), time_format)
    elif not isinstance(spelt, str):
        time_us = _from_number(spelt, time_format)
    elif len(text := spelt.strip()) > MAX_LENGTH:
        time_us = None
    elif NUMBER.fullmatch(text):
        time_us = _from_number(int(text) if text.isdecimal() else float(text), time_format)
    else:
        time_us = _from_text(text, date_order, time_format)
    return time_us if time_us is not None and EARLIEST <= time_us <= LATEST else None


def parse_iso_times(labels: Sequence[object]) -> NDArray[np.int64] | None:
    """The fast way for RFC 3339 times, all with a zone or all without. None for anything else."""
    try:
        moments = msgspec.convert(labels, list[datetime])
        origin = instants.EPOCH.replace(tzinfo=moments[0].tzinfo and instants.EPOCH.tzinfo)
        elapsed = map(sub, moments, repeat(origin))
        ticks = map(floordiv, elapsed, repeat(timedelta(microseconds=1)))
        times = np.fromiter(ticks, np.int64, len(moments))
    except (ValueError, TypeError, IndexError):
        return None
    return times if times.min() >= EARLIEST and times.max() <= LATEST else None


def has_zone(text: str) -> bool:
    """Whether a written time names its zone or offset.

    >>> has_zone("2024-03-01T12:00+02:00"), has_zone("2024-03-01 12:00")
    (True, False)
    """
    clock = _CLOCK.search(text.strip().lower())
    return clock is not None and bool(clock["zone"] or clock["sign"])


def check_time_format(time_format: str) -> str:
    """Return the format, or raise ValueError if it is neither a known name nor a pattern."""
    if time_format in FORMATS:
        return time_format
    if "%" not in time_format:
        raise ValueError(f"{time_format!r} is not {', '.join(FORMATS)} or a strptime pattern")
    try:
        datetime.strptime(instants.EPOCH.strftime(time_format), time_format)
    except (ValueError, re.error) as error:
        raise ValueError(f"{time_format!r} is not a usable strptime pattern: {error}") from None
    return time_format


def _by_pattern(text: str, pattern: str) -> int | None:
    try:
        return instants.to_microseconds(datetime.strptime(text, pattern))
    except (ValueError, OverflowError):
        return None


def _from_number(number: float, time_format: str | None) -> int | None:
    if time_format == "serial":
        if not 0 <= number < 3e6:
            return None
        # A serial is a rounded fraction of a day, so its last digits are not part of the time.
        return round((number - _SERIAL_OF_1970) * 86_400) * SECOND
    unit = "s" if time_format == "count" else time_format if time_format in UNITS else None
    return instants.from_number(number, unit)


def _from_text(text: str, date_order: str | None, time_format: str | None) -> int | None:
    try:
        return instants.to_microseconds(msgspec.convert(text, datetime))
    except ValueError:
        text = _BASIC_ISO.sub(_extended, " ".join(text.lower().split()))
    clock = _CLOCK.search(text)
    if clock is None:
        return _midnight(text, date_order, time_format)
    midnight = _midnight(text[: clock.start()], date_order, time_format) if clock.start() else 0
    elapsed = _since_midnight(clock)
    return None if midnight is None or elapsed is None else midnight + elapsed


def _extended(basic: re.Match[str]) -> str:
    return "{}-{}-{}t{}:{}:{}".format(*basic.groups("00"))


def _since_midnight(clock: re.Match[str]) -> int | None:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = _ZONE_HOURS.get(clock["zone"] or "z")
    if zone is None or (hour, minute, second) > (24, 0, 0):
        return None
    offset = 60 * zone
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    # Half a microsecond rounds up, as it does in parse_iso_times.
    microseconds = (int((clock["fraction"] or "")[:7].ljust(7, "0")) + 5) // 10
    return ((hour * 60 + minute - offset) * 60 + second) * SECOND + microseconds


@lru_cache(maxsize=4096)
def _midnight(text: str, date_order: str | None, time_format: str | None) -> int | None:
    if not _DATE_CHARACTERS.fullmatch(text):
        return None
    tokens = _TOKEN.findall(_ORDINAL.sub("", _WEEKDAY.sub("", text)))
    if COLON_PERIOD.fullmatch(text) and time_format != "month":
        is_quarter = time_format == "quarter" or tokens[1] in ("1", "2", "3", "4")
        tokens.insert(1, "q" if is_quarter else "m")
    try:
        day = _calendar_day(tokens, date_order)
    except (ValueError, OverflowError):
        return None
    return None if day is None else (day - instants.EPOCH.date()).days * DAY


def _calendar_day(tokens: list[str], date_order: str | None) -> date | None:
    """Match on the tokens' shapes: Y a full year, n a short number, M a month's name."""
    shape = "".join(map(_shape, tokens))
    numbers = [MONTH_NUMBERS.get(token) or int(token) for token in tokens if token not in "qmwh"]
    match shape, numbers:
        case (("Ynn" | "YMn"), [year, month, day]) | ("nMY" | "nMn", [day, month, year]):
            pass
        case "MnY" | "Mnn", [month, day, year]:
            pass
        case "nnY" | "nnn", _ if date_order and (shape == "nnn" or date_order != "ymd"):
            year, month, day = (numbers[date_order.index(part)] for part in "ymd")
        case ("Yn" | "YM" | "Ymn", [year, month]) | ("nY" | "MY" | "Mn", [month, year]):
            day = 1
        case ("Yqn", [year, quarter]) | ("qnY" | "nqY" | "qnn" | "nqn", [quarter, year]):
            month, day = 3 * quarter - 2, 1
        case "Yhn", [year, half]:
            month, day = 6 * half - 5, 1
        case "Ywn", [year, week]:
            return date.fromisocalendar(year, week, 1)
        case _:
            return None
    if "Y" not in shape:
        year += 1900 if year >= 69 else 2000
    return date(year, month, day)


def _shape(token: str) -> str:
    if token.isdecimal():
        return "Y" if len(token) == 4 else "n" if len(token) <= 2 else "?"
    return "M" if token in MONTH_NUMBERS else token if len(token) == 1 else "?"
