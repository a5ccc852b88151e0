"""A number with something around it: a unit, a bound or a flag."""

import re
from typing import NamedTuple

from monitor.times.parsing import MONTH_NUMBERS

_LONGEST = 48
_QUANTITY = re.compile(
    r"""(?P<bound>[<>]=?|[~\u2248\u2264\u2265])?\s*(?P<number>.*?\d\s?%?)\s*
    (?P<suffix>(?:[^\W\d_]|[\u00b0/])(?:[^\W\d_]|[\u00b0/ ]){0,15}?)?\.?\s*
    (?:[*\u2020\u2021+]+|\(\w{1,3}\)|\[\w{1,3}\])?""",
    re.VERBOSE,
)
_DURATION = re.compile(r"(?:(\d+) ?d ?)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+\.?\d*) ?s)?")
_STOPWATCH = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_NOT_UNITS = {"st", "nd", "rd", "th", "am", "pm", "xx", *MONTH_NUMBERS}


class Quantity(NamedTuple):
    """``number`` is still text, as its decimal mark is for the column to decide."""

    number: str
    suffix: str
    is_upper_bound: bool


def split_quantity(text: str) -> Quantity | None:
    """Take tidy text apart. The number may yet turn out to be none.

    >>> split_quantity("<1.5 ms")
    Quantity(number='1.5', suffix='ms', is_upper_bound=True)
    >>> split_quantity("1m30s")
    Quantity(number='90', suffix='sec', is_upper_bound=False)
    """
    if len(text) > _LONGEST:
        return None
    duration = _DURATION.fullmatch(text) or _STOPWATCH.fullmatch(text)
    if duration and sum(map(bool, duration.groups())) > 1:
        parts = zip(duration.groups("0"), (86_400, 3_600, 60, 1), strict=True)
        return Quantity(f"{sum(float(part) * size for part, size in parts):.15g}", "sec", False)
    found = _QUANTITY.fullmatch(" ".join(text.split()))
    if found is None or (found["suffix"] or "").lower() in _NOT_UNITS:
        return None
    is_upper_bound = found["bound"] in ("<", "<=", "\u2264")
    return Quantity(found["number"].strip(), (found["suffix"] or "").strip(), is_upper_bound)
