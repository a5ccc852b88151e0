"""The stretch of time that ``--since`` and ``--until`` name."""

from contextlib import suppress

from detectors.durations import parse_duration
from detectors.errors import InputError
from monitor.times.parsing import parse_time


def time_before(text: str, reference: float, flag: str) -> float:
    """Seconds since 1970: a time, or a duration counted back from ``reference``.

    >>> time_before("1h", 7200, "--since"), time_before("1970-01-02", 0, "--since")
    (3600.0, 86400.0)
    """
    if text == "now":
        return reference
    with suppress(InputError):
        return max(reference - parse_duration(text), 0.0)
    # A small number is a duration that lacks its unit, and not a time in 1970.
    if (time_us := parse_time(text)) is None or (text.isdecimal() and len(text) < 9):
        raise InputError(
            f"{flag} takes a duration such as 30d or a time such as 2026-03-01T12:00Z, not {text!r}"
        )
    return max(time_us / 1e6, 0.0)
