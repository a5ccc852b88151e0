"""Tables of text, shared by summaries, the command line and reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from offline.core.wording import printable


@dataclass(frozen=True)
class Table:
    """Cells are ready to show, but may hold users' text: escape them for the medium."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([printable(self.title), *text] if self.title else text)


def number(value: float | None, digits: int = 5) -> str:
    """A number for a table; a dash where there is none."""
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def change(before: float, after: float, digits: int = 5) -> str:
    """``before -> after``, with enough digits to show the difference beside a large offset."""
    if before != after and math.isfinite(before - after):
        hidden = math.log10(max(abs(before), abs(after)) / abs(before - after))
        digits = min(max(digits, int(hidden) + 3), 16)
    return f"{number(before, digits)} -> {number(after, digits)}"


def probability(value: float | None) -> str:
    """A p-value for a table."""
    if value is None or math.isnan(value):
        return "-"
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"
