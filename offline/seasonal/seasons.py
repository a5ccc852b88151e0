"""A period on a series' grid of times, and its exact length."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.robust_scale import spread
from offline.seasonal.phases import typical_step
from offline.seasonal.shapes import moving_mean, phase_means, running_sums

# A period with a fraction puts rows anywhere in the cycle, which needs at least this many phases.
_FRACTIONAL_PHASES = 20
# In cycles: how far the last one may be out of step with the first under the period as found.
_SLIPS = np.linspace(-0.15, 0.15, 21)
# Twice the log-likelihood by which another period must win.
_CLEARLY_BETTER = 15.0


@dataclass(frozen=True)
class Season:
    """A period in steps of the series' grid, and its name if the calendar has one."""

    period: float
    name: str = ""

    @property
    def phase_count(self) -> int:
        whole = round(self.period)
        return whole if whole == self.period else max(whole, _FRACTIONAL_PHASES)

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


def refined_period(season: Season, values: Floats, grid: Integers) -> Season:
    """The nearby period at which the values themselves repeat best, a whole one if possible.

    Differences are the safe way to find a cycle, but say too little of a long one's length.
    """
    n, width = len(values), round(season.period)
    sums = running_sums(values - np.median(values))
    swings = np.diff(sums) - moving_mean(sums, width)

    def rest(each: Season) -> Floats:
        return np.asarray(swings - phase_means(swings, each.phases(grid), each.phase_count))

    reach = 2.5 * spread(rest(season))

    def misfit(each: Season) -> float:
        variance = np.minimum(rest(each) ** 2, reach**2).sum() / max(n - each.phase_count, 1)
        penalties = (each != season) + (each.period != each.phase_count)
        return float(n * np.log(variance + 1e-300) + penalties * _CLEARLY_BETTER)

    nearby = season.period * (1 + _SLIPS * season.period / grid[-1])
    periods = dict.fromkeys([season.period, *np.rint(nearby).tolist(), *nearby.tolist()])
    return min(map(Season, periods), key=misfit)
