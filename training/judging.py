"""Compares pages with the truth."""

from dataclasses import dataclass, field

import numpy as np

from detectors.numerics.compiled import Integers
from training.cases import Case, Trouble

# A page catches an incident from this many rows before its first to this many after its last.
_BEFORE, _AFTER = 3, 6


@dataclass
class Tally:
    """``others`` are the pages that caught nothing, each with its row."""

    delays: list[int] = field(default_factory=list)
    missed: list[tuple[Case, Trouble]] = field(default_factory=list)
    others: list[tuple[Case, int]] = field(default_factory=list)
    weeks: float = 0.0

    @property
    def caught(self) -> int:
        return len(self.delays)

    @property
    def incidents(self) -> int:
        return self.caught + len(self.missed)

    @property
    def share(self) -> float:
        return self.caught / max(self.incidents, 1)

    @property
    def rate(self) -> float:
        """Other pages for each scope and week."""
        return len(self.others) / self.weeks

    def add(self, case: Case, pages: Integers) -> None:
        """``pages`` are rows, in order."""
        pages = pages[pages >= case.start]
        is_other = np.ones(len(pages), bool)
        for each in case.troubles:
            first, end = np.searchsorted(pages, [each.first - _BEFORE, each.last + _AFTER + 1])
            is_other[first:end] = False
            if each.first >= case.start and first < end:
                self.delays.append(max(int(pages[first]) - each.first, 0))
            elif each.first >= case.start:
                self.missed.append((case, each))
        self.others += [(case, row) for row in pages[is_other].tolist()]
        self.weeks += case.weeks


def is_right(case: Case, pages: Integers) -> bool:
    """Whether each fault paged once and in time, and nothing else did that was not optional."""
    pages = pages[pages >= case.start]
    spans = [(each.first, each.first + each.deadline, 1) for each in case.troubles]
    for first, last, least in spans + [(first, last, 0) for first, last in case.optional]:
        is_inside = (pages >= first) & (pages <= last)
        if not least <= is_inside.sum() <= 1:
            return False
        pages = pages[~is_inside]
    return not len(pages)
