"""The limit laws of supLR4 and UDmax4, built from Bai and Perron's.

For m coefficient and n variance breaks, the undivided statistic is bounded by the sum of two
independent ones: theirs for m breaks in q coefficients and for n breaks in one. Perron, Yamamoto
and Zhou (2020) tabulate that bound for some cases; this covers every q, trimming and count.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from detectors.numerics.compiled import Floats
from offline.limits.multiple import sup_f_roots
from offline.limits.simulated import TAILS

_DRAWS = 200_000
# Only UDmax4 needs the dependence between counts. In simulation, the normal scores of supF(1)
# and a later one correlate by 0.6 to 0.8, and two later ones by about 0.93.
_FIRST_WITH_LATER, _LATER_WITH_LATER = 0.75, 0.93


@lru_cache(maxsize=256)
def joint_roots(q: int, trim: float, coefficient_breaks: range, variance_breaks: range) -> Floats:
    """The roots of the quantiles of the largest supLR4 over these counts, each over m + n."""
    rng = np.random.default_rng(2008)
    coefficients = _gains(rng, q, trim, coefficient_breaks)
    variance = _gains(rng, 1, trim, variance_breaks)
    largest = np.zeros(_DRAWS)
    for m, first in coefficients.items():
        for n, second in variance.items():
            np.maximum(largest, (first + second) / (m + n), out=largest)
    return np.asarray(np.sqrt(np.quantile(largest, 1 - TAILS)))


def _gains(rng: np.random.Generator, q: int, trim: float, counts: range) -> dict[int, Floats]:
    """Draws of the undivided statistic for each count, joined by a Gaussian copula."""
    common, gains = rng.standard_normal(_DRAWS), {}
    for count in counts:
        share = _LATER_WITH_LATER if count > 1 else _FIRST_WITH_LATER**2 / _LATER_WITH_LATER
        scores = np.sqrt(share) * common + np.sqrt(1 - share) * rng.standard_normal(_DRAWS)
        nodes, roots = -ndtri(TAILS), sup_f_roots(q, trim, count)
        beyond = (
            np.maximum(scores - nodes[-1], 0) * (roots[-1] - roots[-5]) / (nodes[-1] - nodes[-5])
        )
        gains[count] = count * (np.interp(scores, nodes, roots) + beyond) ** 2
    return gains
