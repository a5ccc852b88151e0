"""P-values and critical values of Bai and Perron's (1998) tests for several breaks.

Statistics are divided by the number of breaks and not by ``dimension``, the number of changing
coefficients, as in the published tables. ``trim`` is the shortest regime's share of the rows.
"""

import math
from collections.abc import Iterable, Sequence

from scipy.special import chdtri, fdtrc

from detectors.numerics.compiled import Floats
from offline.limits.simulated import (
    SIMULATED_STEPS,
    between,
    chi_square_roots,
    critical_value,
    tabulated_roots,
    tabulated_trims,
    tail_probability,
)
from offline.limits.single import OVERSHOOT, analytic_sup_tail, f_roots, log_odds_span, trend_factor

# The laws for two or more breaks are known this far.
MOST_TESTED_BREAKS = 9
LEAST_TESTED_TRIM = 0.03
# Extended this far, they are conservative for Bai and Perron's own tests.
LEAST_EXTENDED_TRIM = 0.005


def sup_f_roots(dimension: int, trim: float, breaks: int = 1, trend: int = 0) -> Floats:
    """The law of supF(breaks). That of one break allows for a polynomial of degree ``trend``."""
    if breaks == 1:
        span = log_odds_span(trim, 1 - trim) * trend_factor(dimension, trend)
        return f_roots("sup", dimension, span)

    def freedom(share: float) -> float:
        return math.sqrt(max(-math.log((breaks + 1) * share), 0.0))

    trims = [each for each in tabulated_trims("sup", breaks)[::-1] if freedom(each) > 1e-6]

    def roots(node: int) -> Floats:
        if node == 0:
            return chi_square_roots(breaks * dimension, breaks)
        return tabulated_roots("sup", trims[node - 1], breaks, dimension)

    return between(freedom(trim), [0.0, *map(freedom, trims)], roots)


def double_max_roots(law: str, dimension: int, trim: float, max_breaks: int) -> Floats:
    """The law of ``udmax`` or ``wdmax``."""
    if max_breaks == 1:
        return sup_f_roots(dimension, trim)
    trims = tabulated_trims(law, 2)

    def roots(node: int) -> Floats:
        counts = range(2, max_breaks + 1)
        fitting = max(count for count in counts if trims[node] in tabulated_trims(law, count))
        return tabulated_roots(law, trims[node], fitting, dimension)

    return between(math.log(trim), [math.log(each) for each in trims], roots)


def on_limit_scale(
    statistic: float, dimension: int, freedom: int, lengths: Sequence[int], min_segment: int
) -> float:
    """supF for the regimes of these ``lengths``, as the simulated laws would have it.

    They know the errors' variance, whereas at given dates the statistic follows an F law with
    ``freedom`` degrees: it is mapped to the chi-square value that is as rare. They also choose
    among more dates than a short series has, and each date that is free to move gains from that
    (Siegmund, 1985). With one break the two errors nearly cancel, and it is left as it is.
    """
    breaks = len(lengths) - 1
    tested = breaks * dimension
    tail = float(fdtrc(tested, freedom, statistic / dimension))
    if breaks == 1 or statistic <= 0 or tail == 0:
        return statistic
    movable = max(sum(length > min_segment for length in lengths) - 1, 0)
    coarseness = sum(lengths) ** -0.5 - SIMULATED_STEPS**-0.5
    missed = movable * OVERSHOOT * math.sqrt(2 * (breaks + 1) / breaks) * coarseness
    return max(math.sqrt(chdtri(tested, tail)) + missed, 0.0) ** 2 / breaks


def sup_f_p_value(
    statistic: float, dimension: int, trim: float, breaks: int = 1, trend: int = 0
) -> float:
    """For supF(breaks): no break against that many.

    >>> round(sup_f_p_value(7.22, 1, 0.15, 2), 2)
    0.05
    """
    return tail_probability(statistic, sup_f_roots(dimension, trim, breaks, trend))


def ud_max_p_value(statistic: float, dimension: int, trim: float, max_breaks: int) -> float:
    """For the largest of supF(1) to supF(max_breaks)."""
    return tail_probability(statistic, double_max_roots("udmax", dimension, trim, max_breaks))


def wd_max(
    sup_f: Sequence[float], dimension: int, trim: float, significance: float = 0.05
) -> float:
    """The largest of supF(1), supF(2) and so on, weighted to be as likely to reject."""
    critical = [
        critical_value(significance, sup_f_roots(dimension, trim, breaks))
        for breaks in range(1, len(sup_f) + 1)
    ]
    return max(value * critical[0] / each for value, each in zip(sup_f, critical, strict=True))


def wd_max_p_value(statistic: float, dimension: int, trim: float, max_breaks: int) -> float:
    """For ``wd_max`` with the weights of the 5% level."""
    return tail_probability(statistic, double_max_roots("wdmax", dimension, trim, max_breaks))


def next_break_p_value(
    statistic: float, dimension: int, trim: float, breaks: int, trend: int = 0
) -> float:
    """For supF(breaks + 1 | breaks): the largest of one-break statistics, one to a regime."""
    return _any_of([sup_f_p_value(statistic, dimension, trim, 1, trend)] * (breaks + 1))


def likelihood_ratio_p_value(
    statistic: float, dimension: int, min_segment: int, lengths: Iterable[int], trend: int = 0
) -> float:
    """For Bai's (1999) sup LR(l + 1 | l), given the lengths of the null's regimes."""
    if statistic <= 0:
        return 1.0
    trims = [min_segment / length for length in lengths if length >= 2 * min_segment]
    # No regime has room, yet moving the old breaks made some: one regime's worth of choice is left.
    trims = trims or [0.5]
    return _any_of([analytic_sup_tail(statistic, dimension, trim, trend) for trim in trims])


def _any_of(chances: Sequence[float]) -> float:
    if max(chances) >= 1:
        return 1.0
    return abs(math.expm1(sum(math.log1p(-chance) for chance in chances)))
