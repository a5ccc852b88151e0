"""How a column writes its times, where no single cell can tell."""

import logging
import re
from collections.abc import Sequence
from itertools import pairwise

from detectors.errors import InputError
from monitor.sources.files.tables.cells import quoted
from monitor.times.instants import epoch_unit
from monitor.times.parsing import COLON_PERIOD

log = logging.getLogger(__name__)

_YEAR, _MONTH, _DAY = r"(?:1[6-9]|2[01])\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_HOUR = r"(?:[01]\d|2[0-3])"
_COMPACT = {
    "%Y%m": _YEAR + _MONTH,
    "%Y%m%d": _YEAR + _MONTH + _DAY,
    "%Y%m%d%H": r"(?:19|20)\d\d" + _MONTH + _DAY + _HOUR,
    "%Y%m%d%H%M": _YEAR + _MONTH + _DAY + _HOUR + r"[0-5]\d",
    "%Y%m%d%H%M%S": _YEAR + _MONTH + _DAY + _HOUR + r"[0-5]\d[0-5]\d",
    "%Y.%m": _YEAR + r"\.(?:0?[1-9]|1[0-2])",
}
# By the letter that they leave out: a year with a period, and the last period of a year.
_NUMBERED_PERIODS = {
    "Q": (re.compile(rf"({_YEAR})\.?([1-4])"), 4),
    "W": (re.compile(rf"({_YEAR})(0[1-9]|[1-4]\d|5[0-3])"), 52),
}
_MONTH_AND_NUMBER = re.compile(r"([a-z]{3,9})[-. /]+(\d\d?)", re.IGNORECASE)
_ISO_DAY = re.compile(r"\d{4}-\d\d-(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d\d")
_ENOUGH = 5


def compact_format(numbers: Sequence[str]) -> str | None:
    """The pattern of numbers that are all dates without marks, such as 20240131."""
    for pattern, shape in _COMPACT.items():
        # 1984.1 is a decimal year unless the column also has a November.
        is_plausible = "." not in pattern or any(each.endswith(".11") for each in numbers)
        if is_plausible and all(re.fullmatch(shape, each) for each in numbers):
            return pattern
    return None


def numeric_format(numbers: Sequence[str], name: str) -> str:
    """The time format of a column of numbers."""
    if pattern := compact_format(numbers):
        return pattern
    if {"99", "00"} <= set(numbers) and "50" not in numbers and max(map(len, numbers)) == 2:
        return "%y"
    sizes = sorted(abs(float(each)) for each in numbers)
    if (10_000 if "date" in name.lower() else 20_000) <= sizes[0] and sizes[-1] <= 80_000:
        log.info("%s: read as spreadsheet dates (--time-format count overrides)", name)
        return "serial"
    usual = sizes[len(sizes) * 9 // 10]
    return "count" if usual < 1e8 else epoch_unit(usual)


def period_format(sample: Sequence[str]) -> str | None:
    """1984:1 is a quarter unless the column also has a 1984:5."""
    periods = [int(found[1]) for found in map(COLON_PERIOD.fullmatch, sample) if found]
    return None if not periods else "month" if max(periods) > 4 else "quarter"


def period_letter(numbers: Sequence[str]) -> str | None:
    """Q if the numbers run 1984.4, 1985.1 or 19844, 19851; W if they run 198452, 198501."""
    for letter, (shape, last) in _NUMBERED_PERIODS.items():
        found = [each for each in map(shape.fullmatch, numbers) if each]
        is_complete = len(found) == len(numbers) and any(int(each[2]) == last for each in found)
        if is_complete and len({each[1] for each in found}) > 1:
            return letter
    return None


def with_letter(number: str, letter: str) -> str:
    """1984.4 as 1984Q4."""
    found = _NUMBERED_PERIODS[letter][0].fullmatch(number)
    return f"{found[1]}{letter}{found[2]}" if found else ""


def refuse_days_without_year(sample: Sequence[str], name: str) -> None:
    """Jan 15 is January 2015 only if the month moves on before the number does."""
    found = [each for each in map(_MONTH_AND_NUMBER.fullmatch, dict.fromkeys(sample)) if each]
    same_month = sum(earlier[1] == later[1] for earlier, later in pairwise(found))
    numbers = {int(each[2]) for each in found}
    if 2 * same_month > len(found) > _ENOUGH and numbers <= set(range(1, 32)):
        raise InputError(
            f"{quoted(found[0][0])} in {name} may end in a day or a year: give --time-format, "
            "such as '%b %d' or '%b-%y', or --time none"
        )


def refuse_half_converted(sample: Sequence[str], name: str) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can.

    It leaves the other dates as text, so the column has two spellings that part at the 12th.
    """
    converted = [int(found[1]) for found in map(_ISO_DAY.match, sample) if found]
    left = [found for found in map(_YEAR_LAST.match, sample) if found]
    is_split = max(converted, default=0) <= 12 and all(max(map(int, f.groups())) > 12 for f in left)
    if is_split and min(len(converted), len(left)) >= _ENOUGH:
        raise InputError(
            f"{name} has dates up to the 12th in one spelling, and those such as "
            f"{quoted(left[0].string)} in another, so a spreadsheet may have swapped day and month "
            "in the first: import them again, or give --date-order to take them as they are"
        )
