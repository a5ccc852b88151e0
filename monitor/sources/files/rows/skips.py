"""Keeps count of the rows that could not be used, to report them once."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable

from monitor.sources.files.tables.cells import Cell, quoted
from offline.core.wording import counted

log = logging.getLogger(__name__)

_EXAMPLES = 5


class Skips:
    """Counts by cause, with the first few rows of each."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: defaultdict[str, list[tuple[str, int | None]]] = defaultdict(list)

    def add(self, cause: str, line: int, cell: Cell = "", position: int | None = None) -> None:
        """Record a row by its line and, if it keeps one, by its position among the file's rows."""
        self._counts[cause] += 1
        if self._counts[cause] <= _EXAMPLES:
            shown = f" {quoted(cell)}" if str(cell).strip() else ""
            self._examples[cause].append((f"line {line}{shown}", position))

    def tally(self, cause: str) -> tuple[int, str]:
        """The number of rows with this cause, and the first of them."""
        return self._counts[cause], self._examples[cause][0][0] if self._counts[cause] else ""

    def forget(self, start: str) -> None:
        """Drop the causes that start with the given text."""
        for cause in [cause for cause in self._counts if cause.startswith(start)]:
            del self._counts[cause]

    def lines(self, index_of: Callable[[int], int] | None = None) -> list[str]:
        """One line a cause. ``index_of`` turns a position into the series' index."""
        lines = []
        for cause, count in self._counts.items():
            examples = [
                f"index {index_of(position)} ({where})"
                if index_of and position is not None
                else where
                for where, position in self._examples[cause]
            ]
            listed = ", ".join(examples + ["..."] * (count > _EXAMPLES))
            lines.append(f"skipped {counted(count, 'row')}, {cause}: {listed}")
        return lines

    def report(self, index_of: Callable[[int], int] | None = None) -> None:
        """Log the lines."""
        for line in self.lines(index_of):
            log.warning("%s", line)
