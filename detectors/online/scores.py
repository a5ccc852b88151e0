"""Normal scores of sequential ranks.

Whatever the noise, the rank of a residual among the earlier ones is uniform, so its normal score
is N(0, 1) and one table of thresholds serves every feed. Tied residuals get the *expected* score
and square over their range of ranks. By Jensen's inequality that can only make a likelihood-ratio
sum quieter, and a constant series scores exactly 0.
"""

from statistics import NormalDist

import numpy as np

from detectors.numerics.compiled import Record, inlined

BINS = 128
# Each residual adds this much to its bin, so that halving the counts keeps the tails' mass.
_UNIT = 8
_FULL = 4096 * _UNIT
_CELLS = 4096
# A slice of this adds one residual to every bin from its own on, in a few vector additions.
_STEP = np.repeat(np.array([0, _UNIT], np.uint16), BINS)


def _partial_moments() -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
    """The integrals of z and z^2 - 1 against the normal density, up to each quantile."""
    normal = NormalDist()
    z = np.array([normal.inv_cdf(cell / _CELLS) for cell in range(1, _CELLS)])
    density = np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    table = np.zeros((_CELLS + 2, 2))
    table[1:_CELLS, 0] = -density
    table[1:_CELLS, 1] = -z * density
    return table


_MOMENTS = _partial_moments()


@inlined
def _moments_below(share: float) -> tuple[float, float]:
    position = share * _CELLS
    cell = int(position)
    part = position - cell
    first = _MOMENTS[cell, 0] + part * (_MOMENTS[cell + 1, 0] - _MOMENTS[cell, 0])
    second = _MOMENTS[cell, 1] + part * (_MOMENTS[cell + 1, 1] - _MOMENTS[cell, 1])
    return first, second


@inlined
def expected_score(low: float, high: float) -> tuple[float, float]:
    """The mean of z and of z^2 for a standard normal between two of its quantiles."""
    first_low, second_low = _moments_below(low)
    first_high, second_high = _moments_below(high)
    inverse = 1.0 / (high - low)
    return (first_high - first_low) * inverse, 1.0 + (second_high - second_low) * inverse


@inlined
def rank_and_count(cumulative: Record, standardised: float) -> tuple[float, float]:
    """Add a residual to a cumulative histogram; return the quantiles between which it fell.

    The bins only limit the resolution: the scores are right for any choice of them. Halving the
    counts when they are full makes the histogram reflect the last few thousand residuals.
    """
    squeezed = 0.5 + 0.5 * standardised / (2.0 + abs(standardised))
    # Zero sits in the middle of a bin, so rounding noise around it stays tied.
    position = min(int(squeezed * (BINS - 2) + 0.5), BINS - 1)
    below = float(cumulative[position - 1]) if position else 0.0
    inverse = 1.0 / (float(cumulative[BINS - 1]) + _UNIT)
    low, high = below * inverse, (float(cumulative[position]) + _UNIT) * inverse
    step = _STEP[BINS - position :]
    for i in range(BINS):
        cumulative[i] += step[i]
    if cumulative[BINS - 1] >= _FULL:
        for i in range(BINS):
            cumulative[i] >>= 1
    return low, high
