"""Lengths of time as people write them: ``90s``, ``5m``, ``1h30m``, ``1d``, ``1w``."""

import re

from detectors.errors import InputError

_SECONDS = {"w": 604_800.0, "d": 86_400.0, "h": 3_600.0, "m": 60.0, "s": 1.0, "ms": 0.001}
_PART = r"(\d+(?:\.\d+)?)\s*(ms|min|[wdhms])\s*"


def parse_duration(text: str) -> float:
    """Return the seconds in a duration.

    >>> parse_duration("1h30m")
    5400.0
    """
    cleaned = text.strip()
    # A capital M is a month to most people, and a month has no fixed length.
    if "M" in cleaned or not re.fullmatch(f"(?:{_PART})+", cleaned.lower()):
        raise InputError(
            f"{text!r} is not a duration: write a number and one of ms, s, m, h, d, w, such as 1d"
        )
    parts = re.findall(_PART, cleaned.lower())
    return sum(float(number) * _SECONDS[unit.removesuffix("in")] for number, unit in parts)


def format_duration(seconds: float) -> str:
    """Write seconds in the largest unit that divides them.

    >>> format_duration(86400)
    '1d'
    """
    for unit, size in _SECONDS.items():
        count = seconds / size
        if count >= 1 and abs(count - round(count)) < 1e-9:
            return f"{round(count)}{unit}"
    return f"{seconds:g}s"
