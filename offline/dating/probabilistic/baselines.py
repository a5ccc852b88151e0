"""The estimators that the paper improves on: a break in the mean size of the residuals."""

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.intervals import date_intervals
from offline.dating.partition import head_costs, stack_rows, tail_costs

BASELINES = ("sup-wald", "squares", "absolute")


def baseline_date(residuals: Floats, form: str, min_segment: int) -> int:
    """The split with the largest robust Wald statistic, or with the least squares.

    >>> baseline_date(np.array([1.0, -1.2, 0.9, -1.0, 5.0, -5.5, 4.5]), "absolute", 2)
    4
    """
    sizes, n = _sizes(residuals, form), len(residuals)
    rows = stack_rows(sizes, np.ones((n, 1)))
    splits = np.arange(min_segment, n - min_segment + 1)
    before, after = head_costs(rows)[splits], tail_costs(rows)[splits]
    if form != "sup-wald":
        return int(splits[(before + after).argmin()])
    totals = np.cumsum(sizes)[splits - 1]
    difference = (sizes.sum() - totals) / (n - splits) - totals / splits
    variance = before / splits**2 + after / (n - splits) ** 2
    return int(splits[(difference**2 / np.maximum(variance, 1e-30)).argmax()])


def baseline_interval(residuals: Floats, form: str, date: int, level: float) -> tuple[int, int]:
    """Bai's asymptotic interval, since these estimators have no likelihood."""
    ones = np.ones((len(residuals), 1))
    return date_intervals(_sizes(residuals, form), ones, ones[:, :0], [date], level=level)[0]


def _sizes(residuals: Floats, form: str) -> Floats:
    sizes = np.abs(residuals) / (np.abs(residuals).max() or 1.0)
    return sizes if form == "absolute" else sizes**2
