"""One pass over a table that converts its rows, and accounts for those it cannot use."""

import logging
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.columns.direction import Direction
from monitor.sources.files.columns.numbers import NumberColumn, why_unusable
from monitor.sources.files.columns.profile import Columns
from monitor.sources.files.columns.roles import assign_roles
from monitor.sources.files.columns.time_column import UNREADABLE, NameColumn, TimeColumn
from monitor.sources.files.request import Dialect, Selection
from monitor.sources.files.rows.block import Block
from monitor.sources.files.rows.hidden_series import naming_columns
from monitor.sources.files.rows.keys import Keys
from monitor.sources.files.rows.labelling import Labelling
from monitor.sources.files.rows.skips import Skips
from monitor.sources.files.shapes.frequencies import one_frequency
from monitor.sources.files.shapes.reshaping import reshaped
from monitor.sources.files.tables.cells import Cell, is_bare_total, is_total, kind_of, quoted
from monitor.sources.files.tables.table import Chunk, Table
from monitor.times.instants import SECOND
from monitor.times.parsing import check_time_format
from offline.core.wording import counted

log = logging.getLogger(__name__)

Flags = NDArray[np.bool_]
# Notes may follow a row of totals.
_FOOT_ROWS = 5


class Scan:
    """Iterate over ``blocks`` once; the attributes describe the whole file after that."""

    def __init__(self, table: Table, selection: Selection, dialect: Dialect) -> None:
        if dialect.time_format:
            try:
                check_time_format(dialect.time_format)
            except ValueError as error:
                raise InputError(f"--time-format: {error}") from None
        self._is_series_given = selection.series is not None
        table = reshaped(table, selection)
        self._profile = Columns(table, _head(table), dialect.time_format)
        roles = self._roles = assign_roles(self._profile, table.layout, selection)
        self._time: TimeColumn | NameColumn | None = None
        if roles.time_is_names and not dialect.time_format:
            self._time = NameColumn(table, roles.time[0])
            log.info("%s holds names, not times, so the rows keep their order", self._time.name)
        elif roles.time:
            plain = one_frequency(table, roles.time, roles.naming)
            head = self._profile.head if plain is table else _head(plain)
            table, self._time = plain, TimeColumn(plain, roles.time, head, dialect)
        self._table = table
        self._time_from_start = copy(self._time)
        self._columns = [
            NumberColumn(table, place, name, dialect.decimal, is_long=bool(roles.naming))
            for name, place in chain(roles.values.items(), roles.regressors.items())
        ]
        # Each name's place among a block's numbers.
        self.values = {name: place for place, name in enumerate(roles.values)}
        self.regressors = {name: p for p, name in enumerate(roles.regressors, len(roles.values))}
        self.is_calendar = self._time is not None and self._time.is_calendar
        texts = (*roles.naming, *roles.unused_text) if roles.naming else ()
        self.labelling = Labelling(table.names, texts)
        self.has_gaps = False
        self.direction = Direction()
        self.rows = 0
        self._keys = Keys(table, roles)
        self._skips = Skips()
        self._doubts: list[str] = []
        self._usable = np.zeros(len(self._columns), np.int64)
        self._failures: dict[int, InputError] = {}
        self._first_timeless: tuple[int, str] | None = None
        self._timeless_count = 0
        self._last_time: int | None = None
        self._rows_by_key: dict[int, int] = {}
        self._ids: dict[int, set[Cell]] = {place: set() for place in roles.may_name_series}

    def blocks(self) -> Iterator[Block]:
        """The rows in the file's order. Raises InputError, at the latest after the last one."""
        before = None
        for chunk, following in pairwise(chain(self._table.chunks(), [None])):
            if chunk and following is None:
                chunk = self._without_total(chunk, before)
            if chunk and len(block := self._convert(chunk, is_last=following is None)):
                self.rows += len(block)
                yield block
            before = chunk
        self._check_names()
        self._check_times()
        self._check_columns()
        self._check_for_hidden_series()
        self._check_for_restarts()
        has_one_order = not (self.has_series_column or self.direction.strays)
        self._skips.report(self._index_of if has_one_order else None)

    @property
    def has_series_column(self) -> bool:
        return bool(self._roles.series) or len(self._keys) > 1

    def notes(self, value: str) -> list[str]:
        """What a result for the named value column has to say about how it was read."""
        notes = [*self._table.notes, *self._columns[self.values[value]].notes(), *self._doubts]
        texts, example = self._skips.tally(f"{value} is not a number")
        if texts:
            notes.append(f"{value}: skipped {counted(texts, 'cell')} of text, first at {example}")
        return notes

    def time_notation(self) -> tuple[str | None, str | None]:
        """The date order and the time format in which the times were read."""
        return self._time.notation if self._time else (None, None)

    def series_names(self) -> list[list[str]]:
        """For each key, the name of the series in each value column."""
        return self._keys.names(list(self.values))

    def _index_of(self, position: int) -> int:
        return self.rows - 1 - position if self.direction.is_newest_first else position

    def _without_total(self, last: Chunk, before: Chunk | None) -> Chunk | None:
        """Leave out a row at the foot marked "Total", unless other rows have that name too."""
        totals = {
            row: column[row]
            for place, column in enumerate(last.columns)
            for row in range(len(column))[-_FOOT_ROWS:]
            if is_bare_total(column[row])
            and column.count(column[row]) == 1
            and not (before and column[row] in before.columns[place])
        }
        if not totals:
            return last
        for row in sorted(totals):
            self._skips.add("not data", last.rows[row], totals[row])
        kept = [row for row in range(len(last.rows)) if row not in totals]
        columns = [[column[row] for row in kept] for column in last.columns]
        return Chunk([last.rows[row] for row in kept], columns) if kept else None

    def _convert(self, chunk: Chunk, *, is_last: bool) -> Block:
        numbers = np.column_stack([self._numbers(p, chunk) for p in range(len(self._columns))])
        numbers[~np.isfinite(numbers)] = np.nan
        has_number = np.asarray(~np.isnan(numbers).all(axis=1))
        if self._time is None:
            labels, times = [""] * len(numbers), np.zeros(len(numbers), np.int64)
            is_row = self._without_notes(chunk, has_number, is_last)
        else:
            labels = self._time.labels(chunk)
            times = self._time.convert(labels)
            is_row = self._with_times(chunk, labels, times != UNREADABLE, has_number, is_last)
        keys = self._series_keys(chunk, is_row)
        is_row &= keys >= 0
        self.labelling.add(chunk, np.where(is_row, keys, -1))
        self._account_for_numbers(chunk, numbers, is_row, times != UNREADABLE)
        numbers[times == UNREADABLE] = np.nan
        block = Block(keys, times, labels, numbers)
        block = block if is_row.all() else block.take(np.flatnonzero(is_row))
        # Each series may have been measured at other commits.
        if self._time is None or (isinstance(self._time, NameColumn) and self._roles.naming):
            block = self._numbered(block)
        self.has_gaps |= bool(np.isnan(block.numbers).any())
        has_time = block.times != UNREADABLE
        if has_time.any():
            self.direction.add(block if has_time.all() else block.take(np.flatnonzero(has_time)))
        return self._filled(block)

    def _numbers(self, place: int, chunk: Chunk) -> NDArray[np.float64]:
        column = self._columns[place]
        if place not in self._failures:
            try:
                return column.convert(chunk.columns[column.place], chunk.rows)
            except InputError as error:
                if len(self.values) == 1 or place >= len(self.values):
                    raise
                self._failures[place] = error
        return np.full(len(chunk.rows), np.nan)

    def _with_times(
        self, chunk: Chunk, labels: list[str], has_time: Flags, has_number: Flags, is_last: bool
    ) -> Flags:
        """A number without a time keeps its place as a missing row, unless it is a footing."""
        is_row = has_time | has_number
        if is_last:
            is_row &= np.logical_or.accumulate(has_time[::-1])[::-1]
        for row in np.flatnonzero(~has_time).tolist():
            if is_total(labels[row]):
                is_row[row] = has_number[row] = False
            cause = "no readable time" if is_row[row] else "not data"
            self._skips.add(cause, chunk.rows[row], labels[row])
            self._timeless_count += bool(has_number[row])
            if has_number[row] and not self._first_timeless:
                self._first_timeless = chunk.rows[row], labels[row]
        return is_row

    def _without_notes(self, chunk: Chunk, has_number: Flags, is_last: bool) -> Flags:
        is_row = np.ones(len(has_number), np.bool_)
        for row in reversed(range(len(is_row)) if is_last else ()):
            cells = [column[row] for column in chunk.columns]
            if has_number[row] and not is_total(cells[0]):
                break
            if kind_of(cells[0]) == "text" and not self._roles.naming:
                is_row[row] = False
                self._skips.add("not data", chunk.rows[row], cells[0])
        return is_row

    def _series_keys(self, chunk: Chunk, is_row: Flags) -> NDArray[np.int64]:
        """Each row's series, or -1."""
        rows = np.flatnonzero(is_row).tolist()
        for place, seen in self._ids.items():
            if len(seen) < 2:
                seen.update({chunk.columns[place][row] for row in rows})
        keys = self._keys.of(chunk, is_row)
        if len(self._keys) * len(self.values) > limits.MAX_SERIES:
            raise InputError(f"the file has more than the limit of {limits.MAX_SERIES:,} series")
        for row in np.flatnonzero(is_row & (keys < 0)).tolist():
            self._skips.add("no series name", chunk.rows[row])
        return keys

    def _account_for_numbers(
        self, chunk: Chunk, numbers: NDArray[np.float64], is_row: Flags, has_time: Flags
    ) -> None:
        used = is_row & has_time
        positions = self.rows + np.cumsum(is_row) - 1
        is_lost = np.isnan(numbers) & used[:, None]
        self._usable += used.sum() - is_lost.sum(axis=0)
        for row, place in np.argwhere(is_lost).tolist():
            column = self._columns[place]
            cell = chunk.columns[column.place][row]
            cause = f"{column.name} is {why_unusable(cell)}"
            self._skips.add(cause, chunk.rows[row], cell, int(positions[row]))

    def _numbered(self, block: Block) -> Block:
        """Without a time column, a row's time is its index in its series."""
        indices = []
        for key in block.keys.tolist():
            indices.append(self._rows_by_key.get(key, 0))
            self._rows_by_key[key] = indices[-1] + 1
        times = np.array(indices, np.int64) * SECOND
        labels = block.labels if self._time else list(map(str, indices))
        return Block(block.keys, times, labels, block.numbers)

    def _filled(self, block: Block) -> Block:
        """A row without a time stays beside its neighbour when the rows are sorted."""
        for row in np.flatnonzero(block.times == UNREADABLE).tolist():
            before = block.times[row - 1] if row else self._last_time
            if before is None:
                before = next(iter(block.times[block.times != UNREADABLE]), 0)
            block.times[row] = before
        self._last_time = int(block.times[-1]) if len(block) else self._last_time
        return block

    def _check_names(self) -> None:
        nameless, example = self._skips.tally("no series name")
        if nameless > max(3, self.rows):
            raise InputError(f"most rows have no series name, such as {example}: fill them down")

    def _check_times(self) -> None:
        lost = self._timeless_count
        if self._time and self._first_timeless and (not self.rows or lost > max(3, self.rows / 10)):
            row, label = self._first_timeless
            raise InputError(
                f"line {row}: {quoted(label)} in {self._time.name} is not a time that can be read "
                f"(nor are {lost - 1:,} more): give --time-format, --time COL or --time none"
            )
        if not self.rows:
            raise InputError("the file has no rows of data")

    def _check_columns(self) -> None:
        for place, column in enumerate(self._columns):
            column.report_doubts()
            texts, example = self._skips.tally(f"{column.name} is not a number")
            if texts > max(3, self._usable[place] / 10):
                cause = f"{texts:,} cells of {column.name} are not numbers, such as {example}"
                self._failures.setdefault(place, InputError(cause))
            if not self._usable[place]:
                self._failures.setdefault(place, InputError(f"{column.name} holds no numbers"))
        names: Sequence[str] = list(self.values)
        for place, error in self._failures.items():
            if place >= len(names) or len(self._failures) >= len(names):
                raise error
        for place, error in self._failures.items():
            log.warning("left out the column %s: %s", names[place], error)
            self._skips.forget(f"{names[place]} is ")
            del self.values[names[place]]

    def _check_for_hidden_series(self) -> None:
        """Several series read as one would give breaks that are not there."""
        roles, direction = self._roles, self.direction
        varied = [place for place, seen in self._ids.items() if len(seen) > 1]
        texts = [place for place in varied if place in roles.unused_text]
        is_suspect = direction.rows_at_new_times < 0.75 * self.rows
        is_suspect = direction.has_repeats if roles.naming else is_suspect
        hidden = []
        if varied and is_suspect and self._time_from_start:
            numbers = [place for place in varied if place not in texts]
            time, given = self._time_from_start, roles.naming
            hidden = naming_columns(
                self._table, time, self.rows, given=given, texts=texts, numbers=numbers
            )
        if hidden:
            advice = (
                "times repeat or go back, so the file seems to hold several series: "
                f"give --series {self._profile.argument(*roles.series, *hidden)}"
            )
            if not self._is_series_given:
                raise InputError(f"{advice}, or --series none to read it as one")
            self._doubts.append(advice)
        elif texts and not roles.naming:
            name = self._profile.label(texts[0])
            log.info("read as one series; if %s names several, give --series", name)

    def _check_for_restarts(self) -> None:
        """Sorting would deal such rows into each other, and hide every break."""
        if not (self._time and self.direction.starts_again):
            return
        cause = f"{self._time.name} starts again at {quoted(self.direction.first_stray)}"
        if self._is_series_given:
            log.warning("%s, so a series has several rows for the same times", cause)
            return
        raise InputError(
            f"{cause}: give --time none to keep the file's order, --time with every column "
            "that makes up the time, or --series none to sort the rows by it"
        )


def _head(table: Table) -> Chunk:
    head = next(table.chunks(), None)
    if head is None:
        raise InputError("the file has no rows of data")
    return head
