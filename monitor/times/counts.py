"""Tells a plain count, which stands as seconds, from a real time."""

from monitor.engine.batch import Label
from monitor.times.instants import SECOND
from monitor.times.parsing import NUMBER, parse_time


def counted_in(spelling: Label, time_us: int, index: int) -> str | None:
    """What an observation's time counts, to give a slope its unit. None for a real time.

    >>> counted_in("1799", 1799 * SECOND, 299), counted_in("1984/85", 1984 * SECOND, 4)
    ('year', 'year')
    >>> counted_in("1799", 1799 * SECOND, 1799), counted_in("9f3c2ab", 17 * SECOND, 17)
    ('step', 'step')
    >>> counted_in("1700000000", 1_700_000_000 * SECOND, 5), counted_in("02/01/1970", 0, 5)
    (None, None)
    """
    count, text = time_us / SECOND, str(spelling).strip()
    if spelling is None or not 0 <= count < 1e8:
        return None
    if NUMBER.fullmatch(text):
        is_count = abs(float(text) - count) < 1e-3
    else:
        is_count = all(parse_time(text, date_order=order) is None for order in ("dmy", "mdy"))
    if not is_count:
        return None
    # Row numbers pass through the same range as years.
    return "year" if 1_000 <= count <= 2_200 and abs(count - index) > 100 else "step"
