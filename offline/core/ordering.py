"""Rows that were not given in time order."""

import re
from typing import Any

import numpy as np

from detectors.numerics.compiled import Floats, Integers

# Years, quarters and months that were left as text sort as they are spelt.
_SORTS_AS_TEXT = re.compile(r"\d{4}([-: ]?Q[1-4]|[-M]\d\d|-?W\d\d)?")
_YEARS, _EPOCHS_FROM = (1500, 2200), 1e8


def time_order(times: Any, seconds: Floats, clock: bool, *, is_index: bool) -> Integers | None:
    """The given row that belongs in each place, or None if the rows stay as they are.

    Numbers that repeat are a month or an hour of the day, and no time. Nor are the row numbers
    that pandas leaves in the index of a table that its owner has sorted or reversed.
    """
    keys = seconds if clock or not _is_periods_as_text(times) else _ranks(times)
    known = np.flatnonzero(np.isfinite(keys))
    steps = np.diff(keys[known])
    if not (steps < 0).any():
        return None
    has_repeats = len(np.unique(keys[known])) < len(known)
    if not clock and (has_repeats or (is_index and _is_row_numbers(times))):
        return None
    # A row without a time stays beside its neighbour.
    keys = keys[known[np.maximum(np.searchsorted(known, np.arange(len(keys)), "right") - 1, 0)]]
    rows = np.arange(len(keys))
    is_newest_first = (steps < 0).sum() > (steps > 0).sum()
    return np.lexsort((-rows if is_newest_first else rows, keys))


def _is_periods_as_text(times: Any) -> bool:
    return all(isinstance(each, str) and _SORTS_AS_TEXT.fullmatch(each) for each in times)


def _ranks(times: Any) -> Floats:
    return np.unique(np.asarray(times, dtype=str), return_inverse=True)[1].astype(np.float64)


def _is_row_numbers(index: Any) -> bool:
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    return not (_YEARS[0] <= index.min() <= index.max() <= _YEARS[1] or index.min() > _EPOCHS_FROM)
