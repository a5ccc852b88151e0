"""The p-value by permutation, and the date's interval by the bootstrap."""

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.copula.scan import likelihood_ratios

# Statistics this close are equal but for the order in which their rows were added.
_ROUNDING = 1e-6


def permutation_p_value(
    table: Floats, statistic: float, min_segment: int, draws: int, generator: np.random.Generator
) -> float:
    """The share of the rows' orders with as large a statistic: right even for a wrong family."""
    as_large = sum(
        np.nanmax(likelihood_ratios(table, generator.permutation(len(table)), min_segment))
        >= statistic - _ROUNDING
        for _ in range(draws)
    )
    return float(as_large + 1) / (draws + 1)


def bootstrap_interval(
    table: Floats,
    position: int,
    min_segment: int,
    level: float,
    draws: int,
    generator: np.random.Generator,
) -> tuple[int, int]:
    """Percentiles of the date, over samples whose two regimes each draw from their own rows."""
    is_after = np.arange(len(table)) >= position
    firsts, stops = np.where(is_after, position, 0), np.where(is_after, len(table), position)
    dates = [
        np.nanargmax(likelihood_ratios(table, generator.integers(firsts, stops), min_segment))
        for _ in range(draws)
    ]
    first = np.quantile(dates, (1 - level) / 2, method="lower")
    last = np.quantile(dates, (1 + level) / 2, method="higher")
    return min(int(first), position), max(int(last), position)
