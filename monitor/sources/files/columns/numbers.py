"""Reads a column of numbers, deciding its decimal mark from the whole column."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress, islice

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.sources.files.columns.units import Scales, settle_units
from monitor.sources.files.request import DecimalMark
from monitor.sources.files.tables.cells import (
    Cell,
    bare_number,
    is_missing,
    possible_marks,
    quantity,
    quoted,
    tidy,
    to_float,
    units_in,
)
from monitor.sources.files.tables.table import Table
from offline.core.wording import counted

log = logging.getLogger(__name__)

_MARKS = {"point": ".", "comma": ","}
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_MOST_SUFFIXES = 100
_HAS_MARK = re.compile("[.,]")


class NumberColumn:
    """Converts one column, chunk by chunk. What is missing or is not a number becomes NaN."""

    def __init__(
        self, table: Table, place: int, name: str, decimal: DecimalMark | None, *, is_long: bool
    ) -> None:
        self._is_long = is_long
        self._is_mark_given = decimal is not None
        self._scales: Scales | None = None
        self._upper_bound = ""
        self.place = place
        self.name = name
        self._table = table
        self._mark = _MARKS[decimal] if decimal else None
        self._units: Counter[str] = Counter()
        self._nonzero = 0
        self._codes: Counter[float] = Counter()
        self._least = np.inf

    def convert(self, cells: Sequence[Cell], rows: Sequence[int]) -> NDArray[np.float64]:
        """Raises InputError where a number could be read in two ways."""
        if self._mark is None and _has_marks(cells):
            self._mark = _vote(cells) or self._settle()
        numbers = None if self._mark == "," else _plain_numbers(cells)
        if numbers is None:
            numbers = np.array(list(map(self._number, cells, rows)), np.float64)
            self._units.update(units_in(compress(cells, _is_nonzero(numbers).tolist())))
            self._read_quantities(cells, rows, numbers)
        elif self._scales and "" not in self._scales.factors:
            numbers[numbers != 0] = np.nan
        self._nonzero += int(_is_nonzero(numbers).sum())
        is_code = np.isin(numbers, _MISSING_CODES)
        self._codes.update(numbers[is_code].tolist())
        self._least = np.fmin.reduce(numbers[~is_code], initial=self._least)
        return numbers

    def notes(self) -> list[str]:
        """How the column's units, flags and bounds were read."""
        notes = list(self._scales.notes if self._scales else ())
        if self._upper_bound:
            notes.append(f"read a bound such as {quoted(self._upper_bound)} as half of it")
        return [f"{self.name}: {note}" for note in notes]

    def report_doubts(self) -> None:
        """Warn of what was read as it stands, but may look like a break."""
        for code, count in self._codes.items():
            if self._least > code / 2:
                log.warning(
                    "%s is %g in %s, read as a number: empty the cells if it means missing",
                    self.name,
                    code,
                    counted(count, "row"),
                )
        units = list(self._units)
        if "%" in units and self._units.total() < self._nonzero:
            units.append("plain numbers")
        if len(units) > 1:
            log.warning(
                "%s mixes %s: the signs are ignored and nothing is converted",
                self.name,
                " and ".join(units),
            )

    def _number(self, cell: Cell, row: int) -> float:
        if self._mark != "," or not isinstance(cell, str):
            try:
                return float(cell)
            except (ValueError, OverflowError):
                pass
        text = tidy(cell)
        bare = bare_number(text)
        if bare is None:
            return _TRUTHS.get(text.lower(), np.nan)
        return self._value(bare, cell, row)

    def _value(self, bare: str, cell: Cell, row: int) -> float:
        mark = self._mark or "."
        if mark not in possible_marks(bare):
            raise InputError(
                f"line {row}: {quoted(cell)} does not fit the decimal mark {mark!r} of "
                f"{self.name}: correct the cell{', or leave out --decimal' * self._is_mark_given}"
            )
        return to_float(bare, mark)

    def _read_quantities(
        self, cells: Sequence[Cell], rows: Sequence[int], numbers: NDArray[np.float64]
    ) -> None:
        """Fill in the cells that have a unit, a bound or a flag."""
        unread = np.flatnonzero(np.isnan(numbers)).tolist()
        found = {row: each for row in unread if (each := quantity(tidy(cells[row])))}
        if found and self._scales is None:
            self._scales = self._settle_units()
        factors = self._scales.factors if self._scales else {"": 1.0}
        if "" not in factors:
            numbers[numbers != 0] = np.nan
        for row, (bare, suffix, is_upper_bound) in found.items():
            if suffix in factors:
                value = self._value(bare, cells[row], rows[row]) * factors[suffix]
                # Half the limit is the usual stand-in for what is too small to be given.
                if is_upper_bound and value > 0:
                    value, self._upper_bound = value / 2, self._upper_bound or str(cells[row])
                numbers[row] = float(f"{value:.15g}")  # so that 1.22 K is exactly 1220

    def _settle_units(self) -> Scales:
        """Count the suffixes of the whole column."""
        counts: Counter[str] = Counter()
        for chunk in self._table.chunks():
            cells = chunk.columns[self.place]
            if (plain := _plain_numbers(cells)) is not None:
                counts[""] += int(_is_nonzero(plain).sum())
                continue
            for text in map(tidy, cells):
                if bare := bare_number(text):
                    counts[""] += bool(bare.strip("0.,"))
                elif (found := quantity(text)) and (
                    found.suffix in counts or len(counts) < _MOST_SUFFIXES
                ):
                    counts[found.suffix] += 1
        scales = settle_units(+counts, has_several_series=self._is_long)
        # Plain numbers that have been read already cannot be taken back.
        return Scales({"": 1.0}, ()) if self._nonzero and "" not in scales.factors else scales

    def _settle(self) -> str | None:
        """Look through the rest of the column, then at its neighbours, then at the delimiter."""
        example, has_plain, has_padded = "", False, False
        for chunk in self._table.chunks():
            cells = chunk.columns[self.place]
            if mark := _vote(cells):
                return mark
            for bare in _bare_numbers(cells):
                is_marked = _HAS_MARK.search(bare) is not None
                example = example or (bare if is_marked else "")
                has_plain |= not is_marked and bare != "0"
                has_padded |= is_marked and bare.endswith("0")
        if not example:
            return "."
        neighbours = {_vote(cells) for cells in next(self._table.chunks()).columns} - {None}
        if len(neighbours) == 1:
            return neighbours.pop()
        return self._by_custom(example, has_plain, has_padded)

    def _by_custom(self, example: str, has_plain: bool, has_padded: bool) -> str:
        """Every mark has three digits after it, as in 1,120."""
        seen, delimiter = "," if "," in example else ".", self._table.delimiter
        # Whatever writes 1.120 for a fraction writes 963.000, not 963.
        if seen == "." and delimiter != ";" and not (has_plain and has_padded):
            return "."
        if seen == "," and delimiter == "," and (has_padded or not has_plain):
            mark = "."
        elif seen == "," and delimiter == ";" and not (has_plain and has_padded):
            mark = ","
        elif seen == "." and delimiter == ";" and not has_plain:
            mark = "."
        else:
            raise InputError(
                f"{example} in {self.name} may be {to_float(example, '.'):g} or "
                f"{to_float(example, ','):g}: give --decimal point or --decimal comma"
            )
        value = to_float(example, mark)
        log.info("%s: read %s as %g (--decimal overrides)", self.name, example, value)
        return mark


def why_unusable(cell: Cell) -> str:
    """The cause to report for a cell that gave no finite number."""
    return "missing or infinite" if is_missing(tidy(cell)) else "not a number"


def _plain_numbers(cells: Sequence[Cell]) -> NDArray[np.float64] | None:
    with suppress(ValueError, OverflowError):
        return np.array([cell if cell != "" else "nan" for cell in cells], np.float64)
    return None


def _is_nonzero(numbers: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A zero is the same in any unit."""
    return np.asarray(np.isfinite(numbers) & (numbers != 0))


def _has_marks(cells: Sequence[Cell]) -> bool:
    return _HAS_MARK.search("".join([cell for cell in cells if isinstance(cell, str)])) is not None


def _bare_numbers(cells: Sequence[Cell]) -> Iterable[str]:
    for text in (tidy(cell) for cell in cells if isinstance(cell, str) and cell):
        if bare := bare_number(text):
            yield bare
        elif found := quantity(text):
            yield found.number


def _vote(cells: Sequence[Cell]) -> str | None:
    """The mark that most of the first telling cells allow, if any cell tells."""
    telling = (marks for marks in map(possible_marks, _bare_numbers(cells)) if len(marks) == 1)
    votes = Counter(islice(telling, 25))
    return votes.most_common(1)[0][0] if votes else None
