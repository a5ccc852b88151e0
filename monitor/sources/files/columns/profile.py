"""What each column of a table holds, and which columns have been given a part."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

from detectors.errors import InputError
from monitor.sources.files.columns.names import folded
from monitor.sources.files.columns.units import settle_units
from monitor.sources.files.tables.cells import (
    Cell,
    Kind,
    as_argument,
    is_missing,
    kind_of,
    quantity,
    tidy,
)
from monitor.sources.files.tables.table import Chunk, Table
from monitor.times.parsing import NUMBER

_SAMPLE_CELLS = 200


class Columns:
    """``samples`` are each column's first cells that are not missing, however far down."""

    def __init__(self, table: Table, head: Chunk, time_format: str | None) -> None:
        self.names = table.names
        self.folded = list(map(folded, table.names))
        self.head = head
        self.samples = _samples(table)
        self._table = table
        self._taken: set[int] = set()
        self.varies = cache(self._varies)
        self.kinds = [self._usual_kind(place, time_format) for place in range(len(self.names))]

    def take(self, *places: int) -> tuple[int, ...]:
        self._taken.update(places)
        return places

    def free(self, *kinds: Kind) -> list[int]:
        return [p for p, kind in enumerate(self.kinds) if kind in kinds and p not in self._taken]

    def is_free(self, place: int) -> bool:
        return place not in self._taken

    def label(self, place: int) -> str:
        name = self.names[place]
        if name and self.names.count(name) == 1:
            return name
        return f"{name} (column {place + 1})" if name else f"column {place + 1}"

    def argument(self, *places: int) -> str:
        """What to type after a flag to get these columns."""
        names = (self.names[place] for place in places)
        return as_argument(
            ",".join(
                name if name and "," not in name and self.matches(name) == [p] else str(p + 1)
                for p, name in zip(places, names, strict=True)
            )
        )

    def listing(self) -> str:
        labels = [self.label(place) for place in range(min(len(self.names), 40))]
        return " ".join(", ".join(labels + ["..."] * (len(self.names) > 40)).split())

    def matches(self, asked: str) -> list[int]:
        """By exact name, else in any case or spacing, else as a message's ``x``, else by number."""
        loose = folded(asked)
        for wanted, among in (
            (asked, self.names),
            (loose, self.folded),
            (f"x.{loose}", self.folded),
        ):
            if found := [place for place, name in enumerate(among) if name == wanted]:
                return found
        number = loose.removeprefix("column ")
        return [place for place in range(len(self.names)) if str(place + 1) == number]

    def find(self, asked: str, flag: str) -> int:
        found = self.matches(asked)
        if not found:
            raise InputError(f"{flag}: no column is named {asked!r}; there are {self.listing()}")
        if len(found) > 1:
            numbers = " or ".join(str(place + 1) for place in found)
            raise InputError(f"{flag}: several columns are named {asked!r}: give {numbers}")
        return found[0]

    def find_each(self, asked: str, flag: str) -> list[int]:
        """One column, or several with commas between them; "none" is no column."""
        if self.matches(asked):
            return [self.find(asked, flag)]
        return [] if asked == "none" else [self.find(part, flag) for part in asked.split(",")]

    def numbers(self, place: int) -> list[float]:
        texts = (tidy(cell).replace(",", ".") for cell in self.samples[place])
        return [float(text) for text in texts if NUMBER.fullmatch(text)]

    def distinct(self, *places: int) -> int:
        """How many different values the columns have together, in the first rows."""
        return len(set(zip(*(self.head.columns[place] for place in places), strict=True)))

    def _varies(self, place: int) -> bool:
        """Whether the column has two values anywhere, apart from a note or a repeated header."""
        is_text = kind_of(self.samples[place][0]) == "text" if self.samples[place] else True
        seen: set[Cell] = set()
        for cells in self._down(place):
            for cell in set(cells) - seen:
                if kind_of(cell) != "missing" and (is_text or kind_of(cell) != "text"):
                    seen.add(cell)
                if len(seen) > 1:
                    return True
        return False

    def _down(self, place: int) -> Iterator[Sequence[Cell]]:
        yield self.head.columns[place]
        yield from (chunk.columns[place] for chunk in islice(self._table.chunks(), 1, None))

    def _usual_kind(self, place: int, time_format: str | None) -> Kind:
        cells = self.samples[place]
        counts = Counter(kind_of(cell, time_format) for cell in cells)
        if dressed := counts.pop("quantity", 0):
            # Addresses and a constant "5m" start with numbers too.
            suffixes = Counter(q.suffix for cell in cells if (q := quantity(tidy(cell))))
            factors = settle_units(suffixes + Counter({"": counts["number"]})).factors
            readable = sum(suffixes[suffix] for suffix in factors) if self.varies(place) else 0
            counts.update({"number": readable, "text": dressed - readable})
        # A note at the foot must not outvote the rows of a very short table.
        ranked: tuple[Kind, ...] = ("time", "number", "text")
        usual = max(ranked, key=lambda kind: counts[kind] * (1 if kind == "text" else 2))
        return usual if counts[usual] else "missing"


def _samples(table: Table) -> list[list[Cell]]:
    samples: list[list[Cell]] = [[] for _ in table.names]
    for chunk in table.chunks():
        for sample, cells in zip(samples, chunk.columns, strict=True):
            if not sample:
                filled = (cell for cell in cells if cell != "" and not is_missing(tidy(cell)))
                sample += islice(filled, _SAMPLE_CELLS)
        if all(samples):
            break
    return samples
