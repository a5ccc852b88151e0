"""Page's restarting sums on squared scores, for a change in the standard deviation."""

import numpy as np

from detectors.numerics.compiled import Floats, inlined

RATIOS = np.array([1.5, 2.5, 1 / 1.5, 1 / 2.5])
_GAINS = 0.5 * (1.0 - RATIOS**-2)
_COSTS = np.log(RATIOS)


@inlined
def update_cusumsq(sums: Floats, square: float) -> float:
    """Advance one sum for each ratio, and return the largest."""
    largest = 0.0
    for i in range(len(RATIOS)):
        total = sums[i] + _GAINS[i] * square - _COSTS[i]
        total = total if total > 0.0 else 0.0
        sums[i] = total
        largest = total if total > largest else largest
    return largest


def log_likelihood_ratios(which: int, squares: Floats) -> Floats:
    """What each squared score adds to the sum for ``RATIOS[which]``."""
    ratios: Floats = _GAINS[which] * squares - _COSTS[which]
    return ratios
