"""Bai's (1997) intervals for least-squares break dates, with each regime's own moments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.covariance import Covariance, far_offsets
from offline.core.errors import require_share
from offline.core.regression import fit_segments, rounding_floor
from offline.limits.argmax import argmax_quantile

_CLASSICAL = Covariance()


@dataclass(frozen=True)
class Side:
    """What a row on one side of a break adds to the sum of squares if it is put on the other.

    ``signal`` is the mean of that, and ``noise`` a quarter of its long-run variance.
    """

    signal: float
    noise: float


def date_intervals(
    y: Floats,
    x: Floats,
    fixed: Floats,
    positions: Sequence[int],
    *,
    level: float = 0.95,
    covariance: Covariance = _CLASSICAL,
) -> list[tuple[int, int]]:
    """The first and last position of each break's interval: rounded outwards, not clipped."""
    require_share("level", level)
    sides = break_sides(y, x, fixed, positions, covariance)
    margins = [
        date_margins(old, new, level) if old.signal + new.signal else (len(y), len(y))
        for old, new in sides
    ]
    return [
        (position - math.ceil(earlier), position + math.ceil(later))
        for position, (earlier, later) in zip(positions, margins, strict=True)
    ]


def break_sides(
    y: Floats, x: Floats, fixed: Floats, positions: Sequence[int], covariance: Covariance
) -> list[tuple[Side, Side]]:
    """The old and the new side of each break. What is only rounding counts as zero."""
    x = x - far_offsets(x)
    fit = fit_segments(y, x, fixed, positions)
    floor = rounding_floor(y) / len(y)

    def side(rows: slice, shift: Floats) -> Side:
        source = slice(None) if covariance.pooled else rows
        signal = float(np.mean((x[rows] @ shift) ** 2))
        variance = float(np.mean(fit.residuals[source] ** 2))
        if signal <= floor or variance <= floor:
            return Side(signal * (signal > floor), 0.0)
        if not covariance.robust:
            return Side(signal, signal * variance)
        return Side(
            signal, float(shift @ covariance.of_scores(x[source], fit.residuals[source]) @ shift)
        )

    shifts = np.diff([own.coefficients for own in fit.fits], axis=0)
    return [
        (side(fit.regimes[i], shift), side(fit.regimes[i + 1], shift))
        for i, shift in enumerate(shifts)
    ]


def date_margins(old: Side, new: Side, level: float) -> tuple[float, float]:
    """How many rows earlier and later than the estimate the true date may be."""
    # A side without noise, or on which the change cannot be seen, is taken as the limit of one.
    signal = [max(side.signal, 1e-12 * (old.signal + new.signal)) for side in (old, new)]
    variance = [old.noise / signal[0], new.noise / signal[1]]
    if max(variance) <= 0:
        return 0.0, 0.0
    variance = [max(each, 1e-12 * max(variance)) for each in variance]
    tail = (1 - level) / 2
    # An estimate that strays into the old regime means that the true date is later.
    later, earlier = (
        argmax_quantile(tail, variance[side] / variance[1 - side]) * variance[side] / signal[side]
        for side in (0, 1)
    )
    return earlier, later
