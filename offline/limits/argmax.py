"""The error of a least-squares break date: where a two-sided Brownian motion with drift peaks.

Bai (1997), "Estimation of a change point in multiple regression models", appendix B.
"""

import math

from scipy.special import erfcx

from offline.limits.roots import invert_tail


def argmax_tail(distance: float, rival: float) -> float:
    """The chance that the peak is on a given side, more than ``distance`` from the origin.

    That side is W(s) - s/2. ``rival`` is the other side's ratio of drift to variance, relative to
    this side's.

    >>> round(2 * argmax_tail(11.03, 1.0), 3)
    0.05
    """
    rival = min(max(rival, 1e-6), 1e6)
    root = math.sqrt(distance / 2)
    share = (1 + 2 * rival) / (rival * (1 + rival))
    # Every term has the factor exp(-distance / 8); erfcx lets it be taken out without overflow.
    own = (share * (1 + 2 * rival) - 2 + distance / 2) * float(erfcx(root / 2))
    other = share * float(erfcx((0.5 + rival) * root))
    return math.exp(-distance / 8) * ((own - other) / 2 - root / math.sqrt(math.pi))


def argmax_quantile(probability: float, rival: float) -> float:
    """The distance beyond which the peak lies with this probability, on the given side."""
    return invert_tail(lambda distance: argmax_tail(distance, rival), probability)
