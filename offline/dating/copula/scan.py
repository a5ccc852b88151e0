"""The likelihood ratio at every date, from one table of log densities.

The table has a row for each observation and a column for each tau on a grid. The likelihood of
any run of rows is then a sum of rows, so a resample costs no new density.
"""

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from offline.dating.copula.families import Family

# Even in artanh(tau), in which the likelihood is about as wide at every strength of dependence.
_GRID = np.linspace(-2.4, 2.4, 97)
TAUS = np.tanh(_GRID)


def tabulate(family: Family, u: Floats, v: Floats) -> Floats:
    """Each observation's log density at each of ``TAUS``."""
    table = np.empty((len(u), len(TAUS)))
    for column, tau in enumerate(TAUS.tolist()):
        table[:, column] = family.log_density(u, v, tau)
    return table


def best_tau(rows: Floats) -> tuple[float, float]:
    """The estimate from some rows of a table, and its log-likelihood."""
    height, place = _peak(rows.sum(axis=0))
    return float(np.tanh(np.interp(place, np.arange(len(_GRID)), _GRID))), height


def allow_for_ranks(table: Floats, family: Family, u: Floats, v: Floats) -> Floats:
    """The table as it would be, to first order, if each run of rows were ranked on its own.

    Otherwise a drift in one margin moves the score too. Each row's influence on the score through
    the others' ranks is that of Genest, Ghoudi and Rivest (1995).
    """
    tau = best_tau(table)[0]
    step = 0.01 * (1 - tau**2)

    def score(first: Floats, second: Floats) -> Floats:
        above, below = (family.log_density(first, second, tau + move) for move in (step, -step))
        return (above - below) / (2 * step)

    du, dv = 1e-3 * u * (1 - u), 1e-3 * v * (1 - v)
    influence = _influence(u, (score(u + du, v) - score(u - du, v)) / (2 * du))
    influence += _influence(v, (score(u, v + dv) - score(u, v - dv)) / (2 * dv))
    return np.asarray(table + np.outer(influence - influence.mean(), TAUS - tau))


def _influence(ranks: Floats, slopes: Floats) -> Floats:
    """For each row, the mean over all rows of the slopes of those that it lifts by a rank."""
    _, which = np.unique(ranks, return_inverse=True)
    totals = np.bincount(which, slopes)
    return np.asarray((totals[::-1].cumsum()[::-1] - totals / 2)[which] / len(ranks))


@kernel
def _peak(heights: Floats) -> tuple[float, float]:
    """The height and place of the top, interpolated between the highest entry's neighbours."""
    best = 0
    for i in range(1, len(heights)):
        if heights[i] > heights[best]:
            best = i
    if best == 0 or best == len(heights) - 1:
        return heights[best], float(best)
    slope = 0.5 * (heights[best + 1] - heights[best - 1])
    shift = slope / (2 * heights[best] - heights[best + 1] - heights[best - 1])
    height = heights[best] + 0.5 * slope * shift
    if 2 <= best < len(heights) - 2:
        # The likelihood is skewed, which the next two entries measure.
        skew = 0.5 * (heights[best + 2] - heights[best - 2]) - 2 * slope
        height += skew * (shift**3 - shift) / 6
    return height, best + shift


@kernel
def likelihood_ratios(table: Floats, rows: Integers, min_segment: int) -> Floats:
    """Twice the log ratio for these rows in this order, by first row of the new regime.

    It is NaN where a regime would be too short.
    """
    n, width = len(rows), table.shape[1]
    before, after, ratios = np.zeros(width), np.zeros(width), np.full(n, np.nan)
    for row in rows:
        for i in range(width):
            after[i] += table[row, i]
    stable = _peak(after)[0]
    for t in range(n - min_segment):
        for i in range(width):
            before[i] += table[rows[t], i]
            after[i] -= table[rows[t], i]
        if t + 1 >= min_segment:
            ratios[t + 1] = 2 * (_peak(before)[0] + _peak(after)[0] - stable)
    return ratios
