"""Reads a column of times, deciding how they are written from the column as a whole."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.sources.files.columns import notation
from monitor.sources.files.columns.date_order import mixed_orders, needs_order, settle_date_order
from monitor.sources.files.columns.time_parts import TimeLabels
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import CLOCK_ONLY, bare_number, is_total, quoted, tidy
from monitor.sources.files.tables.table import Chunk, Table
from monitor.times.instants import DAY, SECOND
from monitor.times.parsing import NUMBER, parse_iso_times, parse_time

UNREADABLE = np.iinfo(np.int64).min
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3})*|\d{1,3}(?:\.\d{3}){2,}")
_SPLIT_YEAR = re.compile(r"(\d{4})[-/](?:\d\d)?(\d\d)")
_NAMES_REMEMBERED = 100_000
_NEARLY_A_CENTURY = 90 * 365 * DAY


class TimeColumn:
    """Converts the time of each row, chunk by chunk and in the file's order."""

    def __init__(
        self, table: Table, places: tuple[int, ...], head: Chunk, dialect: Dialect
    ) -> None:
        self.name = " and ".join(table.names[p] or f"column {p + 1}" for p in places)
        self._table = table
        self._places = places
        self.labels = TimeLabels(table.names, places).of
        self._order: str | None = dialect.date_order
        self._is_order_given = dialect.date_order is not None
        sample = [label for label in TimeLabels(table.names, places).of(head) if label][:2_000]
        bare = [text for text in (bare_number(tidy(label)) for label in sample) if text]
        self._is_grouped = all(map(_GROUPED.fullmatch, bare))
        self._has_split_years = sum(map(_is_split_year, set(sample))) > max(len(set(sample)) / 2, 1)
        numbers = [text for text in map(self._as_number, sample) if text]
        self._is_numeric = 2 * len(numbers) > len(sample)
        self._format = dialect.time_format
        self._letter: str | None = None
        if self._format is None:
            self._detect_format(sample, numbers)
        self._is_clock = 2 * sum(bool(CLOCK_ONLY.match(each)) for each in sample) > len(sample)
        self.is_calendar = not self._is_clock and self._format != "count"
        self._previous: int | None = None

    @property
    def notation(self) -> tuple[str | None, str | None]:
        """The date order and the time format, as given or as detected so far."""
        return self._order, self._format

    def convert(self, labels: list[str]) -> NDArray[np.int64]:
        """Microseconds since 1970, and UNREADABLE where a label is not a time."""
        times = self._quickly(labels)
        if times is None:
            known = {label: self._one(label) for label in dict.fromkeys(labels)}
            times = np.array([known[label] for label in labels], np.int64)
            self._mend_wraps(times, labels)
        return times

    def _detect_format(self, sample: list[str], numbers: list[str]) -> None:
        if self._is_numeric:
            self._letter = notation.period_letter(numbers)
            self._format = None if self._letter else notation.numeric_format(numbers, self.name)
            return
        notation.refuse_days_without_year(sample, self.name)
        if not self._is_order_given:
            notation.refuse_half_converted(sample, self.name)
        self._format = notation.period_format(sample)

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
            text = notation.with_letter(text, self._letter) if self._letter else text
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
            return text.removesuffix(".0") or "0"
        if self._has_split_years and _is_split_year(text):
            return text[:4]
        bare = bare_number(text) or ""
        bare = re.sub("[.,]", "", bare) if self._is_grouped else bare.replace(",", ".")
        return bare if NUMBER.fullmatch(bare) else None

    def _every_label(self) -> Iterator[str]:
        labels = TimeLabels(self._table.names, self._places)
        for chunk in self._table.chunks():
            yield from map(tidy, labels.of(chunk))

    def _mend_wraps(self, times: NDArray[np.int64], labels: list[str]) -> None:
        """A clock without a date wraps at midnight, and a two-digit year at 1969."""
        readable = np.flatnonzero(times != UNREADABLE)
        if (self._is_numeric and self._format != "%y") or not len(readable):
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


class NameColumn:
    """Stands in for a time column: names such as those of commits, in the order of the file."""

    notation = None, None
    is_calendar = False

    def __init__(self, table: Table, place: int) -> None:
        self.name = table.names[place] or f"column {place + 1}"
        self.labels = TimeLabels(table.names, (place,)).of
        self._ranks: dict[str, int] = {}
        self._count = 0

    def convert(self, labels: list[str]) -> NDArray[np.int64]:
        """A name counts as many seconds as there were names before its first row."""
        return np.array(list(map(self._one, labels)), np.int64)

    def _one(self, label: str) -> int:
        if not label or label == self.name or is_total(label):
            return UNREADABLE
        rank = self._ranks.get(label, self._count)
        self._count += rank == self._count
        if len(self._ranks) < _NAMES_REMEMBERED:
            self._ranks[label] = rank
        return rank * SECOND


def _is_split_year(label: str) -> bool:
    """A fiscal or academic year, such as 1984/85."""
    found = _SPLIT_YEAR.fullmatch(label)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])
