"""Reads a column of times, deciding how they are written from the column as a whole."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.files.cells import CLOCK_ONLY, bare_number, quoted, tidy
from monitor.files.date_order import mixed_orders, needs_order, settle_date_order
from monitor.files.request import Dialect
from monitor.files.table import Chunk, Table
from monitor.times.instants import DAY, SECOND, epoch_unit
from monitor.times.parsing import COLON_PERIOD, NUMBER, parse_iso_times, parse_time

log = logging.getLogger(__name__)

UNREADABLE = np.iinfo(np.int64).min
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
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3})*|\d{1,3}(?:\.\d{3}){2,}")
_SPLIT_YEAR = re.compile(r"(\d{4})[-/](?:\d\d)?(\d\d)")
_NEARLY_A_CENTURY = 90 * 365 * DAY


class TimeColumn:
    """Converts the time of each row, chunk by chunk and in the file's order."""

    def __init__(
        self, table: Table, places: tuple[int, ...], head: Chunk, dialect: Dialect
    ) -> None:
        self.name = " and ".join(table.names[p] or f"column {p + 1}" for p in places)
        self._table = table
        self._places = places
        self._order: str | None = dialect.date_order
        self._is_order_given = dialect.date_order is not None
        sample = [label for label in self.labels(head)[:2_000] if label]
        bare = [text for text in (bare_number(tidy(label)) for label in sample) if text]
        self._is_grouped = all(map(_GROUPED.fullmatch, bare))
        self._has_split_years = sum(map(_is_split_year, set(sample))) > max(len(set(sample)) / 2, 1)
        numbers = [text for text in map(self._as_number, sample) if text]
        self._is_numeric = 2 * len(numbers) > len(sample)
        self._format = dialect.time_format or (
            _numeric_format(numbers, self.name) if self._is_numeric else _period_format(sample)
        )
        self._is_clock = 2 * sum(bool(CLOCK_ONLY.match(each)) for each in sample) > len(sample)
        self.is_calendar = not self._is_clock and self._format != "count"
        self._previous: int | None = None

    @property
    def notation(self) -> tuple[str | None, str | None]:
        """The date order and the time format, as given or as detected so far."""
        return self._order, self._format

    def labels(self, chunk: Chunk) -> list[str]:
        """The times as the file spelt them."""
        if len(self._places) == 1:
            return [str(cell).strip() for cell in chunk.columns[self._places[0]]]
        last_name = self._table.names[self._places[-1]].lower()
        parts = zip(*(map(tidy, chunk.columns[place]) for place in self._places), strict=True)
        return [_joined(each, last_name) for each in parts]

    def convert(self, labels: list[str]) -> NDArray[np.int64]:
        """Microseconds since 1970, and UNREADABLE where a label is not a time."""
        times = self._quickly(labels)
        if times is None:
            known = {label: self._one(label) for label in dict.fromkeys(labels)}
            times = np.array([known[label] for label in labels], np.int64)
            self._mend_wraps(times, labels)
        return times

    def _quickly(self, labels: list[str]) -> NDArray[np.int64] | None:
        if self._format is None:
            return parse_iso_times(labels)
        if self._format in ("count", "s", "ms"):
            with suppress(ValueError, OverflowError):
                numbers = np.array(labels, np.int64)
                times = numbers * (1_000 if self._format == "ms" else SECOND)
                if numbers.min() >= 0 and numbers.max() < (1e14 if self._format == "ms" else 1e11):
                    return times
        return None

    def _one(self, label: str) -> int:
        text = tidy(label)
        if self._is_numeric:
            text = self._as_number(text) or ""
        elif NUMBER.fullmatch(text) and "%" not in (self._format or ""):
            return UNREADABLE
        time_us = parse_time(text, date_order=self._order, time_format=self._format)
        if time_us is None and not (self._is_order_given or self._format) and needs_order(text):
            if self._order:
                raise mixed_orders(text, self.name)
            self._order = settle_date_order(self._every_label(), self.name)
            return self._one(label)
        return UNREADABLE if time_us is None else time_us

    def _as_number(self, label: str) -> str | None:
        text = tidy(label)
        if NUMBER.fullmatch(text):
            return text
        if self._has_split_years and _is_split_year(text):
            return text[:4]
        bare = bare_number(text) or ""
        bare = re.sub("[.,]", "", bare) if self._is_grouped else bare.replace(",", ".")
        return bare if NUMBER.fullmatch(bare) else None

    def _every_label(self) -> Iterator[str]:
        for chunk in self._table.chunks():
            yield from map(tidy, self.labels(chunk))

    def _mend_wraps(self, times: NDArray[np.int64], labels: list[str]) -> None:
        """A clock without a date wraps at midnight, and a two-digit year at 1969."""
        readable = np.flatnonzero(times != UNREADABLE)
        if self._is_numeric or not len(readable):
            return
        known = times[readable]
        steps = np.diff(known, prepend=known[0] if self._previous is None else self._previous)
        if self._is_clock:
            times[readable] -= DAY * np.cumsum((steps + DAY // 2) // DAY)
        for place in readable[np.abs(steps) > _NEARLY_A_CENTURY]:
            if not re.search(r"\d{4}", labels[place]):
                raise InputError(
                    f"the century of {quoted(labels[place])} in {self.name} is unclear: "
                    "save the years with four digits"
                )
        self._previous = int(times[readable[-1]])


def _joined(parts: Sequence[str], last_name: str) -> str:
    if last_name == "hour" and parts[-1].isdecimal():
        return f"{' '.join(parts[:-1])} {parts[-1].zfill(2)}:00"
    if last_name == "quarter" and parts[-1].isdecimal():
        return "Q".join(parts)
    if all(part.isdecimal() for part in parts):
        return "-".join(part.zfill(2) for part in parts)
    return " ".join(parts).strip()


def _is_split_year(label: str) -> bool:
    """A fiscal or academic year, such as 1984/85."""
    found = _SPLIT_YEAR.fullmatch(label)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def _numeric_format(numbers: list[str], name: str) -> str:
    for pattern, shape in _COMPACT.items():
        # 1984.1 is a decimal year unless the column also has a November.
        is_plausible = "." not in pattern or any(each.endswith(".11") for each in numbers)
        if is_plausible and all(re.fullmatch(shape, each) for each in numbers):
            return pattern
    sizes = sorted(abs(float(each)) for each in numbers)
    if (10_000 if "date" in name.lower() else 20_000) <= sizes[0] and sizes[-1] <= 80_000:
        log.info("%s: read as spreadsheet dates (--time-format count overrides)", name)
        return "serial"
    usual = sizes[len(sizes) * 9 // 10]
    return "count" if usual < 1e8 else epoch_unit(usual)


def _period_format(sample: list[str]) -> str | None:
    """1984:1 is a quarter unless the column also has a 1984:5."""
    periods = [int(found[1]) for found in map(COLON_PERIOD.fullmatch, sample) if found]
    return None if not periods else "month" if max(periods) > 4 else "quarter"
