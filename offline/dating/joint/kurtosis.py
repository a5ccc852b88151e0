"""psi, the long-run variance of the squared standardised errors: 2 if they are Gaussian.

A likelihood ratio for a change in variance is psi / 2 times its Gaussian limit, so heavy tails
and volatility clusters pass for breaks unless it is divided out.
"""

import math
from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import andrews_bandwidth, quadratic_spectral

# Residuals of one size have a psi of 0, by which nothing can be divided. Uniform ones have 0.8.
_LEAST_PSI = 0.1
_STANDARD_ERRORS = 2.5
CORRECTIONS = ("hybrid", "iid", "normal")


def hybrid_psi(null: Floats, alternative: Floats) -> float:
    """Autocovariances from the null's residuals, the bandwidth from the alternative's.

    The first keeps a test's size. The second keeps its power, since a break left in the
    residuals looks like persistence and would widen the bandwidth.

    >>> errors = np.random.default_rng(0).normal(size=100_000)
    >>> round(hybrid_psi(errors, errors), 1)
    2.0
    """
    bandwidth = andrews_bandwidth(excess_squares(alternative))
    return max(float(quadratic_spectral(excess_squares(null), bandwidth)[0, 0]), _LEAST_PSI)


def psi_of(correction: str, null: Floats, alternative: Floats) -> float:
    """``hybrid`` allows any errors, ``iid`` any that are independent, and ``normal`` only those."""
    if correction == "iid":
        return max(float(np.mean(excess_squares(null) ** 2)), _LEAST_PSI)
    return 2.0 if correction == "normal" else hybrid_psi(null, alternative)


def levelled(residuals: Floats, positions: Sequence[int]) -> Floats:
    """Each regime over its own sd: the alternative's residuals, for breaks in variance."""
    sides = [side for side in np.split(residuals, positions) if len(side)]
    return np.concatenate([side / (math.sqrt(np.mean(side**2)) or 1.0) for side in sides])


def kurtosis_correction(residuals: Floats) -> float:
    """2 / psi, by which to scale a Gaussian likelihood; 1 while the errors could be Gaussian.

    Applied always, the estimate's own noise would cost Gaussian data precision.
    """
    psi = hybrid_psi(residuals, residuals)
    return 2 / psi if psi > 2 + _STANDARD_ERRORS * math.sqrt(24 / len(residuals)) else 1.0


def skew_overlap(residuals: Floats) -> float:
    """By how much a sum of the evidence on level and on variance overstates it; 1 if symmetric.

    Skewed errors, such as counts, move both estimates at once. With a correlation r between them
    the sum has 1 + r^2 times the variance that its law expects (Satterthwaite).
    """
    squares = excess_squares(residuals)
    spread = float((squares @ squares) * (residuals @ residuals))
    shared = float(squares @ residuals) ** 2 / spread if spread else 0.0
    return 1 + shared if shared > _STANDARD_ERRORS**2 * 3 / len(residuals) else 1.0


def excess_squares(residuals: Floats) -> Floats:
    """Each square over the mean square, less one; zeros if there is no noise."""
    squares = residuals**2
    return squares / squares.mean() - 1.0 if squares.any() else np.zeros(len(residuals))
