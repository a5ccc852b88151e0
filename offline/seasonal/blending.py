"""Joins one kind of day to the next without a step, for a series that has none at midnight."""

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.medians import median


def blended(
    shapes: Floats, table: Floats, weekdays: Integers, is_off: Flags, is_proportional: bool
) -> Floats:
    """Each step between the weekdays' shapes is spread over the half days beside it."""
    bins, is_turn = shapes.shape[1], is_off != np.roll(is_off, 1)
    hour = bins // 24

    def steps(days: Floats, before: Floats) -> Floats:
        first, last = days[:, :hour].mean(axis=1), before[:, -hour:].mean(axis=1)
        if not is_proportional:
            return np.asarray(first - last)
        return np.log(np.where(first > 0, first, np.nan) / np.where(last > 0, last, np.nan))

    # The cycle's own slope at midnight is no step.
    slope = median(steps(shapes, shapes))
    fitted = np.nan_to_num(steps(shapes, np.roll(shapes, 1, axis=0)) - slope) * is_turn
    seen, expected = steps(table[1:], table[:-1]) - slope, fitted[weekdays[1:]]
    if np.nansum((seen - expected / 2) * expected) >= 0:
        return shapes
    ramp = np.maximum(0.5 - (np.arange(bins) + 0.5) / bins, 0.0)
    change = np.outer(np.roll(fitted, -1), ramp[::-1]) - np.outer(fitted, ramp)
    return np.asarray(shapes * np.exp(change) if is_proportional else shapes + change)
