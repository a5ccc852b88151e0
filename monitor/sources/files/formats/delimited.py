"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise

from detectors.errors import InputError
from monitor.sources.files.formats.text import Text
from monitor.sources.files.request import Dialect
from monitor.sources.files.tables.cells import bare_number, kind_of, quoted, tidy
from monitor.sources.files.tables.grid import table_in
from monitor.sources.files.tables.table import Table

# A comma comes late because it also appears inside numbers and dates.
_DELIMITERS = ("\t", ";", "|", ",")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[\r\n]')
_SAMPLE_LINES = 200
_DATA = ("number", "quantity", "time")


def read_delimited(text: Text, dialect: Dialect) -> Table:
    """The table in a text file, by the given delimiter or the one that fits."""
    delimiter = _given(dialect.delimiter) if dialect.delimiter else _detect(text.head, dialect)
    return table_in(lambda: chain.from_iterable(runs_of_rows(text, delimiter)), dialect, delimiter)


def _given(delimiter: str) -> str:
    delimiter = _NAMED.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter takes one character, tab or space, not {delimiter!r}")
    return delimiter


def _split(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def runs_of_rows(text: Text, delimiter: str) -> Iterator[list[list[str]]]:
    """The rows, some hundreds at a time."""
    with text.lines() as lines:
        reader = _split(lines, delimiter)
        count = lines_read = 0
        try:
            while run := list(islice(reader, 256)):
                if reader.line_num - lines_read > len(run):
                    _refuse_swallowed_rows(run, count, delimiter)
                count, lines_read = count + len(run), reader.line_num
                yield run
        except csv.Error:
            raise InputError(
                f"a cell that ends after line {reader.line_num - 1} is over the limit of "
                f"{csv.field_size_limit():,} characters: is a quote left open?"
            ) from None


def _refuse_swallowed_rows(run: list[list[str]], before: int, delimiter: str) -> None:
    """A cell may span lines, but not lines that are rows of data."""
    for number, row in enumerate(run, start=before + 1):
        for line in chain.from_iterable(cell.splitlines()[1:] for cell in row):
            kinds = [kind_of(cell) for cell in line.split(delimiter)]
            if "number" in kinds and len(kinds) >= len(row):
                raise InputError(f"line {number} opens a quote that swallows the rows below it")


def _detect(head: str, dialect: Dialect) -> str:
    if declared := _DECLARED.match(head):
        return declared[1]
    lines = list(islice(filter(str.strip, io.StringIO(head, newline="")), _SAMPLE_LINES))
    lines = [line[:10_000] for line in lines]
    fits = {each: _rows_that_split(lines, each, dialect) for each in _DELIMITERS if each in head}
    whole = sum(kind_of(line.strip().strip('"')) in _DATA for line in lines)
    best = max(fits.values(), default=0)
    delimiter = next((each for each, fit in fits.items() if fit and fit >= 0.8 * best), None)
    if delimiter == "," and whole >= 0.8 * best and _commas_are_in_numbers(lines, dialect):
        return "\t"
    is_unsplit = best < len(lines) / 10
    if is_unsplit and _rows_that_split(lines, " ", dialect) > max(2 * whole, len(lines) / 2):
        return " "
    return delimiter or ","


def _rows_that_split(lines: list[str], delimiter: str, dialect: Dialect) -> int:
    """How many lines split into the same number of cells, with data among them."""
    rows: list[list[str]] = [next(_split([line], delimiter), []) for line in lines]
    # Rows whose other cells are empty count too, unless it is another delimiter that fills them.
    is_lone = not any(sum(map(bool, map(tidy, row))) > 1 for row in rows)
    if is_lone and any(each in cell for row in rows for cell in row for each in _DELIMITERS):
        return 0
    widths = Counter(
        len(row)
        for row in rows
        if len(row) > 1 and any(kind_of(cell, dialect.time_format) in _DATA for cell in row)
    )
    return max(widths.values(), default=0)


def _commas_are_in_numbers(lines: list[str], dialect: Dialect) -> bool:
    """Tell a single column of 1,5 and 2,25 from two columns of whole numbers."""
    texts = (line.strip() for line in lines)
    numbers = [text for text in texts if text == text.strip(",") and bare_number(text)]
    if not numbers:
        return False
    above = lines[: [line.strip() for line in lines].index(numbers[0])]
    if above and "," in above[-1]:
        return False
    firsts = [(len(first), first) for first in (each.partition(",")[0] for each in numbers)]
    steps = {(a < b) - (a > b) for a, b in pairwise(firsts)}
    if steps in ({1}, {-1}) and not dialect.decimal:
        return False
    if above or dialect.decimal:
        return True
    raise InputError(
        f"{quoted(next(each for each in numbers + lines if ',' in each))} may be one number or "
        "two cells: give --decimal comma, --decimal point or --delimiter comma"
    )
