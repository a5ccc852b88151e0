"""P-values of the tests for one break at an unknown date, and of the fluctuation tests."""

import math

import numpy as np
from scipy.special import chdtrc, kolmogorov, ndtr

from detectors.numerics.compiled import Floats
from offline.limits.simulated import (
    between,
    chi_square_roots,
    tabulated_roots,
    tabulated_trims,
    tail_probability,
)

# A random walk's maximum falls short of Brownian motion's by this many steps' sd (Siegmund).
OVERSHOOT = 0.5826


def log_odds_span(first: float, last: float) -> float:
    """All that the sup-F law needs to know of a search between two shares of the sample."""
    return math.log(last * (1 - first) / (first * (1 - last)))


def trend_factor(dimension: int, trend: int) -> float:
    """How much faster the F sequence forgets with a polynomial trend (Bai, 1999, section 4)."""
    return (dimension + trend * (trend + 1)) / dimension


def f_roots(functional: str, dimension: int, span: float) -> Floats:
    """The law of ``sup``, ``ave`` or ``exp`` F, as the roots of its quantiles."""
    trims = tabulated_trims(functional, 1)[::-1]
    nodes = [0.0, *(math.sqrt(log_odds_span(trim, 1 - trim)) for trim in trims)]

    def roots(node: int) -> Floats:
        if node == 0:
            return chi_square_roots(dimension, 2 if functional == "exp" else 1)
        return tabulated_roots(functional, trims[node - 1], 1, dimension)

    return between(math.sqrt(max(span, 0.0)), nodes, roots)


def nyblom_p_value(statistic: float, dimension: int) -> float:
    """For Nyblom's and Hansen's statistics: the integral of a squared Brownian bridge.

    >>> round(nyblom_p_value(0.461, 1), 2)
    0.05
    """
    return tail_probability(statistic, tabulated_roots("nyblom", 0.0, 1, dimension))


def mosum_p_value(statistic: float, window: float) -> float:
    """For the largest increment of a Brownian bridge over ``window``, a share of the rows."""
    windows = tabulated_trims("mosum", 1)

    def scaled_roots(node: int) -> Floats:
        return tabulated_roots("mosum", windows[node], 1, 1) / math.sqrt(windows[node])

    roots = between(math.log(window), np.log(windows).tolist(), scaled_roots)
    return tail_probability(statistic**2 / window, roots)


def bridge_p_value(statistic: float) -> float:
    """For the largest absolute value of a Brownian bridge."""
    return float(kolmogorov(statistic))


def recursive_cusum_p_value(statistic: float) -> float:
    """The chance that Brownian motion leaves the band ``statistic * (1 + 2t)`` by t = 1.

    The method of images gives it exactly (Anderson, 1960).

    >>> round(recursive_cusum_p_value(0.948), 3)
    0.05
    """
    if statistic < 0.1:
        return 1.0
    image = np.arange(1, 40)
    inside = ndtr((3 - 2 * image) * statistic) - ndtr(-(3 + 2 * image) * statistic)
    crossed = (-1.0) ** (image + 1) * np.exp(-4 * (image * statistic) ** 2) @ inside
    return float(min(2 * (ndtr(-3 * statistic) + crossed), 1.0))


def cusum_of_squares_p_value(statistic: float, count: int) -> float:
    """For the largest gap between ``count`` normal squares' running share and the diagonal."""
    return bridge_p_value(statistic * math.sqrt(count / 2 + 1) + OVERSHOOT / math.sqrt(count))


def analytic_sup_tail(statistic: float, dimension: int, trim: float, trend: int = 0) -> float:
    """Bai's (1999) approximation to the tail of sup-F: corollary 1, or equation 8 with a trend.

    It is meant for large values. Below its peak it is held level, and it never falls under the
    tail for a known date.

    >>> round(analytic_sup_tail(8.857, 1, 0.15), 4)
    0.05
    """
    if statistic <= 0:
        return 1.0
    known_date = float(chdtrc(dimension, statistic))
    slope = math.log((1 - trim) / trim) * trend_factor(dimension, trend)
    if slope <= 0:
        return known_date
    zero = dimension - (0 if trend else 2) / slope
    discriminant = (dimension - zero) ** 2 + 8 * zero
    peak = (dimension + zero + math.sqrt(discriminant)) / 2 if discriminant > 0 else 0.0
    value, half = max(statistic, peak), dimension / 2
    density = math.exp((half - 1) * math.log(value / 2) - value / 2 - math.lgamma(half))
    return min(max(density * slope * (value - zero), known_date), 1.0)
