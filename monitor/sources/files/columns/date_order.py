"""Decides between day-first and month-first dates, from every date in the column."""

import re
from collections.abc import Iterable
from itertools import pairwise

from detectors.errors import InputError
from monitor.sources.files.tables.cells import DATE_ORDERS, quoted
from monitor.times.instants import to_datetime
from monitor.times.parsing import parse_time

_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d")
_REMEMBERED = 2_000


def needs_order(text: str) -> bool:
    """Whether the text is a date only once the order of its parts is known."""
    return parse_time(text) is None and bool(_readings(text))


def settle_date_order(labels: Iterable[str], column: str) -> str:
    """The one order in which every date exists. Raises InputError if there is none, or two."""
    possible = set(DATE_ORDERS)
    seen: dict[str, dict[str, int]] = {}
    for label in labels:
        if label in seen or not needs_order(label):
            continue
        readings = _readings(label)
        if not possible & readings.keys():
            raise mixed_orders(label, column)
        possible &= readings.keys()
        if len(seen) < _REMEMBERED:
            seen[label] = readings
        if len(possible) == 1:
            return possible.pop()
        if "ymd" in possible and len(seen) == _REMEMBERED:
            possible = _with_or_without_ymd(possible, seen)
    return _among(_with_or_without_ymd(possible, seen), seen, column)


def mixed_orders(label: str, column: str) -> InputError:
    """The error for a date that exists only in another order than its column's."""
    return InputError(
        f"{column} mixes day-first and month-first dates, such as {quoted(label)}: correct the file"
    )


def _readings(text: str) -> dict[str, int]:
    readings = {order: parse_time(text, date_order=order) for order in DATE_ORDERS}
    return {order: time_us for order, time_us in readings.items() if time_us is not None}


def _with_or_without_ymd(possible: set[str], seen: dict[str, dict[str, int]]) -> set[str]:
    """25/02/14 also exists year first, but the wrong reading leaps a year at every new day."""

    def distance(order: str) -> int:
        return sum(abs(b[order] - a[order]) for a, b in pairwise(seen.values()))

    if "ymd" not in possible or len(possible) == 1:
        return possible
    others = possible - {"ymd"}
    return {"ymd"} if 2 * distance("ymd") < min(map(distance, others)) else others


def _among(possible: set[str], seen: dict[str, dict[str, int]], column: str) -> str:
    orders = sorted(possible)
    # Nobody writes the month first with dots.
    if orders == ["dmy", "mdy"] and all(map(_DOTTED.match, seen)):
        return "dmy"
    for label, readings in seen.items():
        if len({readings[order] for order in orders}) > 1:
            choices = " or ".join(
                f"--date-order {order} ({to_datetime(readings[order]).date()})" for order in orders
            )
            raise InputError(f"{quoted(label)} in {column} is ambiguous: give {choices}")
    return orders[0]
