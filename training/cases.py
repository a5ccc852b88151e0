"""One scope's series, with the truth about when it should page."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Floats, Integers

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 604_800


class Trouble(NamedTuple):
    """Rows from ``first`` to ``last``, in the columns ``series`` or in all.

    A made-up one must page within ``deadline`` rows. A ``weight`` below 1 marks a change that is
    worth a page only if other series share it.
    """

    first: int
    last: int
    series: tuple[int, ...] | None = None
    deadline: int = 6
    weight: float = 1.0


@dataclass
class Case:
    """``values`` has a column for each series. Rows before ``start`` have no labels.

    One page is neither right nor wrong in each of the ``optional`` spans of rows. ``source`` names
    the real series that it was made from, so that a fold holds out both.
    """

    name: str
    seconds: Integers
    values: Floats
    troubles: list[Trouble] = field(default_factory=list)
    optional: list[tuple[int, int]] = field(default_factory=list)
    start: int = 0
    source: str = ""
    period: str | None = None  # if one is declared

    def __post_init__(self) -> None:
        self.values = np.asarray(self.values, float).reshape(len(self.seconds), -1)

    @property
    def step(self) -> int:
        return max(int(np.median(np.diff(self.seconds))), 1)

    @property
    def weeks(self) -> float:
        """Those that have labels."""
        return (len(self.seconds) - self.start) * self.step / WEEK
