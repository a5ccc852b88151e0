"""A period on a series' grid of times."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.seasonal.phases import typical_step

# A period with a fraction puts rows anywhere in the cycle, which needs at least this many phases.
FRACTIONAL_PHASES = 20


@dataclass(frozen=True)
class Season:
    """A period in steps of the series' grid, and its name if the calendar has one."""

    period: float
    name: str = ""

    @property
    def phase_count(self) -> int:
        whole = round(self.period)
        return whole if whole == self.period else max(whole, FRACTIONAL_PHASES)

    def nests_with(self, other: "Season") -> bool:
        """Whether one period is a whole multiple of the other."""
        return max(self.period, other.period) % min(self.period, other.period) == 0

    def phases(self, grid: Integers) -> Integers:
        """The phase of the cycle in which each grid point falls."""
        scaled = (
            grid
            if self.period == self.phase_count
            else np.rint(grid * (self.phase_count / self.period))
        )
        return scaled.astype(np.int64) % self.phase_count


def even_grid(time: Floats, index: Integers, clock: bool) -> tuple[Integers, float | None]:
    """Each row's step on an even grid, gaps included, and the seconds in a step if known."""
    if np.isfinite(time).all() and (np.diff(time) >= 0).all():
        steps = np.rint(np.diff(time) / typical_step(time))
        if 0.8 * len(steps) <= steps.sum() <= 4 * len(steps) and len(steps):
            grid = np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)
            return grid, float(np.ptp(time) / grid[-1]) if clock else None
    return index - index[0], None
