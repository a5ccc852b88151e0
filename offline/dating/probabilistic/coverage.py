"""From a log-likelihood by date to probabilities, an interval and a single date."""

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError

# A mean whose date is this much less probable than the best lies in a valley between two peaks.
_VALLEY = 0.01


def normalise(log_likelihood: NDArray[np.float64]) -> NDArray[np.float64]:
    """Probabilities that sum to one: the posterior of the date under a flat prior.

    >>> normalise(np.array([-np.inf, -1000.0, -1000.0]))
    array([0. , 0.5, 0.5])
    """
    peak = log_likelihood.max(initial=-np.inf)
    if not np.isfinite(peak):
        raise InputError("no date leaves enough rows on both sides of a break")
    weights: NDArray[np.float64] = np.exp(log_likelihood - peak)
    weights /= weights.sum()
    return weights


def coverage_interval(probabilities: NDArray[np.float64], level: float) -> tuple[int, int]:
    """The first and last position, inclusive, that leave at most (1 - level) / 2 on each side.

    >>> coverage_interval(np.array([0.01, 0.09, 0.8, 0.08, 0.02]), 0.95)
    (1, 3)
    """
    if not 0.0 < level < 1.0:
        raise InputError(f"the level of an interval must lie between 0 and 1, not {level}")
    tail = (1.0 - level) / 2.0
    before = np.searchsorted(np.cumsum(probabilities), tail, side="right")
    after = np.searchsorted(np.cumsum(probabilities[::-1]), tail, side="right")
    return int(before), len(probabilities) - 1 - int(after)


def expected_position(probabilities: NDArray[np.float64]) -> int:
    """The mean date, which has less squared error than the most probable one.

    Between two distant peaks the mean is a date that the data rule out; the median is used then.

    >>> expected_position(np.array([0.4, 0.3, 0.2, 0.1]))
    1
    >>> expected_position(np.array([0.6, 0.0, 0.0, 0.0, 0.0, 0.4]))
    0
    """
    mean = round(float(probabilities @ np.arange(len(probabilities))))
    if probabilities[mean] >= _VALLEY * probabilities.max():
        return mean
    return int(np.searchsorted(np.cumsum(probabilities), 0.5))
