"""Page's (1954) restarting sums of log-likelihood ratios, for a shift in the mean of scores."""

import numpy as np

from detectors.numerics.compiled import Floats, inlined

SHIFTS = np.array([0.25, 0.5, 1.0, 2.0, -0.25, -0.5, -1.0, -2.0])


@inlined
def update_cusum(sums: Floats, score: float) -> float:
    """Advance one sum for each shift, and return the largest."""
    largest = 0.0
    for i in range(len(SHIFTS)):
        total = sums[i] + SHIFTS[i] * (score - 0.5 * SHIFTS[i])
        total = total if total > 0.0 else 0.0
        sums[i] = total
        largest = total if total > largest else largest
    return largest
