"""Where the coefficients break and where the variance does."""

from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Integers

# The kind of a break is a pair of bits, which compiled code can test.
COEFFICIENTS, VARIANCE, BOTH = 1, 2, 3
KINDS = {"variance": VARIANCE, "coefficients": COEFFICIENTS, "both": BOTH}


class JointBreaks(NamedTuple):
    """Positions, each the first row of a new regime, in rising order. They may coincide.

    >>> breaks = JointBreaks((40,), (40, 70))
    >>> breaks.dates, breaks.kind_at(40) == BOTH, breaks.without(40, VARIANCE)
    ((40, 70), True, JointBreaks(coefficients=(40,), variance=(70,)))
    """

    coefficients: tuple[int, ...] = ()
    variance: tuple[int, ...] = ()

    @property
    def dates(self) -> tuple[int, ...]:
        """The distinct positions of either kind."""
        return tuple(sorted({*self.coefficients, *self.variance}))

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.coefficients), len(self.variance)

    def kind_at(self, date: int) -> int:
        return COEFFICIENTS * (date in self.coefficients) + VARIANCE * (date in self.variance)

    def of_kind(self, kind: int) -> tuple[int, ...]:
        """The positions that share a bit with ``kind``."""
        return tuple(date for date in self.dates if self.kind_at(date) & kind)

    def adding(self, date: int, kind: int) -> "JointBreaks":
        coefficients, variance = self
        return JointBreaks(
            tuple(sorted({*coefficients, date})) if kind & COEFFICIENTS else coefficients,
            tuple(sorted({*variance, date})) if kind & VARIANCE else variance,
        )

    def without(self, date: int, kind: int) -> "JointBreaks":
        return JointBreaks(
            tuple(at for at in self.coefficients if at != date or not kind & COEFFICIENTS),
            tuple(at for at in self.variance if at != date or not kind & VARIANCE),
        )

    def layout(self, rows: int) -> tuple[Integers, Integers]:
        """The edges of the segments from 0 to ``rows``, and each edge's kind (BOTH at the ends)."""
        dates = self.dates
        return np.array([0, *dates, rows]), np.array([BOTH, *map(self.kind_at, dates), BOTH])


def breaks_of_kind(dates: tuple[int, ...], kind: int) -> JointBreaks:
    """Breaks that are all of one kind."""
    return JointBreaks(dates if kind & COEFFICIENTS else (), dates if kind & VARIANCE else ())
