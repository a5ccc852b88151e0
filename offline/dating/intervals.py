"""Bai's (1997) intervals for least-squares break dates, with each regime's own moments."""

import math
from collections.abc import Sequence

import numpy as np

from detectors.compiled import Floats
from offline.covariance import Covariance, far_offsets
from offline.errors import require_share
from offline.limits.argmax import argmax_quantile
from offline.regression import fit_segments, rounding_floor

_CLASSICAL = Covariance()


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
    margins = date_margins(y, x, fixed, positions, level=level, covariance=covariance)
    return [
        (position - math.ceil(earlier), position + math.ceil(later))
        for position, (earlier, later) in zip(positions, margins, strict=True)
    ]


def date_margins(
    y: Floats,
    x: Floats,
    fixed: Floats,
    positions: Sequence[int],
    *,
    level: float = 0.95,
    covariance: Covariance = _CLASSICAL,
) -> list[tuple[float, float]]:
    """How many rows earlier and later than each estimate the true date may be."""
    require_share("level", level)
    x = x - far_offsets(x)
    fit = fit_segments(y, x, fixed, positions)
    floor = rounding_floor(y)
    margins = []
    for i in range(len(positions)):
        shift = fit.fits[i + 1].coefficients - fit.fits[i].coefficients
        sides = fit.regimes[i : i + 2]
        signal = [float(np.mean((x[rows] @ shift) ** 2)) for rows in sides]
        if max(signal) * len(y) <= floor:
            margins.append((float(len(y)), float(len(y))))
        elif sum(own.rss for own in fit.fits[i : i + 2]) <= floor and min(signal) > 0:
            margins.append((0.0, 0.0))
        else:
            noise = [_noise(x, fit.residuals, rows, shift, covariance) for rows in sides]
            margins.append(_margins(signal, noise, level))
    return margins


def _noise(
    x: Floats, residuals: Floats, rows: slice, shift: Floats, covariance: Covariance
) -> float:
    """The long-run variance, on one side, of what a misplaced row adds to the sum of squares."""
    source = slice(None) if covariance.pooled else rows
    if covariance.robust:
        return float(shift @ covariance.of_scores(x[source], residuals[source]) @ shift)
    return float(np.mean((x[rows] @ shift) ** 2) * np.mean(residuals[source] ** 2))


def _margins(signal: list[float], noise: list[float], level: float) -> tuple[float, float]:
    # A side without noise, or on which the change cannot be seen, is taken as the limit of one.
    signal = [max(each, 1e-12 * max(signal)) for each in signal]
    variance = [each / size for each, size in zip(noise, signal, strict=True)]
    variance = [max(each, 1e-12 * max(variance), 1e-300) for each in variance]
    tail = (1 - level) / 2
    # An estimate that strays into the old regime means that the true date is later.
    later, earlier = (
        argmax_quantile(tail, variance[side] / variance[1 - side]) * variance[side] / signal[side]
        for side in (0, 1)
    )
    return earlier, later
