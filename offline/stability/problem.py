"""One request for tests: the settings, and the fits that several tests share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detectors.least_squares import rotate_rows
from detectors.numerics.compiled import Floats
from offline.core.regression import (
    Fit,
    centred,
    centred_design,
    has_intercept,
    least_squares,
    rounding_floor,
)
from offline.core.sample import Sample
from offline.dating.partition import stack_rows
from offline.stability.split_scores import split_gains


@dataclass(frozen=True, eq=False)
class Problem:
    """Breaks are sought from position ``first`` to ``last``; ``dates`` are known ones."""

    sample: Sample
    first: int
    last: int
    dates: tuple[int, ...]
    window: float
    draws: int
    seed: int

    @cached_property
    def stable(self) -> Fit:
        """The fit without a break."""
        return least_squares(self.sample.y, self.sample.design)

    @cached_property
    def floor(self) -> float:
        return rounding_floor(self.sample.y)

    @cached_property
    def residuals(self) -> Floats:
        """The stable fit's residuals; exactly zero if they are only rounding."""
        return self.stable.residuals * (self.stable.rss > self.floor)

    @cached_property
    def changing(self) -> Floats:
        """An orthonormal basis of the columns that may break."""
        return least_squares(self.sample.y, self.sample.x).basis

    @cached_property
    def gains(self) -> Floats:
        """The fall in the residual sum of squares from a break at each position."""
        return split_gains(self.residuals, self.sample.x, self.sample.fixed)

    @cached_property
    def recursive(self) -> Floats:
        """Each row's recursive residual; NaN where the row went to identify a coefficient."""
        residuals = recursive_residuals(self.sample.y, self.sample.design)
        return residuals * (self.stable.rss > self.floor)

    @property
    def candidates(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def freedom(self) -> int:
        """The degrees of freedom left with one break."""
        return self.sample.n - self.stable.rank - int(self.changing.shape[1])

    def inner(self, position: int) -> int:
        """The nearest position that has a row on each side."""
        return min(max(int(position), 1), self.sample.n - 1)


def recursive_residuals(y: Floats, x: Floats) -> Floats:
    """Standardised one-step forecast errors."""
    if has_intercept(x):
        y, x = centred(y), centred_design(x)
    return rotate_rows(np.zeros((x.shape[1] + 1,) * 2), stack_rows(y, x))
