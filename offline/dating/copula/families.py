"""Four copulas, each indexed by Kendall's tau.

Clayton's and Gumbel's only describe positive dependence. For a negative tau every family is
mirrored in its second column, and its parameter is given a minus sign.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, spence

from detectors.numerics.compiled import Floats
from offline.limits.roots import invert_tail

# Nearer to independence than this, the formulas divide rounding by rounding.
_INDEPENDENT = 1e-4


def _gaussian(u: Floats, v: Floats, rho: float) -> Floats:
    x, y, rest = ndtri(u), ndtri(v), 1 - rho**2
    return np.asarray(
        -0.5 * math.log(rest) - rho * (rho * (x * x + y * y) - 2 * x * y) / (2 * rest)
    )


def _clayton(u: Floats, v: Floats, theta: float) -> Floats:
    x, y = -np.log(u), -np.log(v)
    both = np.logaddexp(theta * x, theta * y)
    log_sum = both + np.log1p(-np.exp(-both))
    return np.asarray(math.log1p(theta) + (1 + theta) * (x + y) - (2 + 1 / theta) * log_sum)


def _gumbel(u: Floats, v: Floats, theta: float) -> Floats:
    x, y = -np.log(u), -np.log(v)
    log_x, log_y = np.log(x), np.log(y)
    log_norm = np.logaddexp(theta * log_x, theta * log_y) / theta
    norm = np.exp(log_norm)
    powers = (theta - 1) * (log_x + log_y) + (1 - 2 * theta) * log_norm
    return np.asarray(x + y - norm + powers + np.log(norm + theta - 1))


def _frank(u: Floats, v: Floats, theta: float) -> Floats:
    low, high = np.minimum(u, v), np.maximum(u, v)
    # The denominator over exp(-theta low), as a sum of two positive terms.
    rest = -np.expm1(-theta * high) - np.exp(theta * (low - high)) * np.expm1(theta * (high - 1))
    constant = math.log(-theta * math.expm1(-theta))
    return np.asarray(constant - theta * (high - low) - 2 * np.log(rest))


def _frank_tau(theta: float) -> float:
    if theta < 0.05:
        return theta / 9 - theta**3 / 900
    # Debye's integral of t / (exp(t) - 1) from 0 to theta is a dilogarithm.
    return 1 - 4 / theta + 4 * float(spence(math.exp(-theta))) / theta**2


@lru_cache(maxsize=256)
def _frank_parameter(tau: float) -> float:
    return invert_tail(lambda theta: 1 - _frank_tau(theta), 1 - tau)


class Family(NamedTuple):
    """Both functions are for positive dependence."""

    positive_log_density: Callable[[Floats, Floats, float], Floats]
    positive_parameter: Callable[[float], float]

    def parameter(self, tau: float) -> float:
        """The usual parameter, with the sign of ``tau``."""
        return math.copysign(self.positive_parameter(abs(tau)), tau)

    def log_density(self, u: Floats, v: Floats, tau: float) -> Floats:
        if abs(tau) < _INDEPENDENT:
            return np.zeros(len(u))
        mirrored = v if tau > 0 else 1 - v
        return self.positive_log_density(u, mirrored, self.positive_parameter(abs(tau)))


FAMILIES = {
    "gaussian": Family(_gaussian, lambda tau: math.sin(math.pi * tau / 2)),
    "clayton": Family(_clayton, lambda tau: 2 * tau / (1 - tau)),
    "gumbel": Family(_gumbel, lambda tau: 1 / (1 - tau)),
    "frank": Family(_frank, _frank_parameter),
}
