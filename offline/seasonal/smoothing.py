"""Smooths a cycle's mean shape as far as the differences between its repeats allow."""

import numpy as np

from detectors.numerics.compiled import Flags, Floats
from detectors.numerics.medians import median, medians_of_five

# In standard errors: a bin further than this from the smooth curve is an edge or a pulse.
_SHARP = 4.5
# Of the swing: a step from one bin to the next that is an edge, if it is beyond the noise too.
_EDGE = 0.25


def column_medians(table: Floats) -> Floats:
    """NaN marks a missing value, and is the median of a column that has none."""
    ordered, counts = np.sort(table, axis=0), (~np.isnan(table)).sum(axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray(0.5 * (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]))


def column_means(table: Floats) -> Floats:
    """The same for means."""
    is_known = ~np.isnan(table)
    counts = is_known.sum(axis=0)
    return np.asarray(np.where(is_known, table, 0.0).sum(axis=0) / np.where(counts, counts, np.nan))


def filled(shape: Floats, default: float = 0.0) -> Floats:
    """Interpolate the missing bins around the cycle."""
    known = np.flatnonzero(~np.isnan(shape))
    if len(known) == len(shape):
        return shape
    if not len(known):
        return np.full(len(shape), default)
    return np.interp(np.arange(len(shape)), known, shape[known], period=len(shape))


def neighbourhood(shape: Floats) -> Floats:
    """The median of five bins, around the cycle."""
    return medians_of_five(shape.take(np.arange(-2, len(shape) + 2), mode="wrap"))


def _band_means(power: Floats, least: int) -> Floats:
    """Averages over neighbouring frequencies, more of them as the frequency rises."""
    count = power.shape[-1]
    at = np.arange(count)
    reach = np.maximum(at // 4, least)
    low, high = np.maximum(at - reach, 0), np.minimum(at + reach + 1, count)
    sums = np.concatenate([np.zeros((*power.shape[:-1], 1)), power.cumsum(axis=-1)], axis=-1)
    return np.asarray((sums[..., high] - sums[..., low]) / (high - low))


def _plateaus(shapes: Floats, noise: Floats) -> Floats:
    """Each shape's means between its edges, or 0 if it has none."""
    rises = np.abs(np.diff(shapes.take(np.arange(-2, shapes.shape[1] + 1), axis=1, mode="wrap")))
    # A steep slope, as in hourly means, has other large rises beside it.
    beyond_slope = rises[:, 1:-1] - rises[:, :-2] - rises[:, 2:]
    is_edge = beyond_slope > noise + _EDGE * np.ptp(shapes, axis=1)[:, None]
    plateaus = np.zeros(shapes.shape)
    for row in np.flatnonzero(is_edge.any(axis=1)):
        parts = is_edge[row].cumsum() % is_edge[row].sum()
        plateaus[row] = (np.bincount(parts, shapes[row]) / np.bincount(parts))[parts]
    return plateaus


class Smoother:
    """A Wiener filter whose noise spectrum is that of the residuals, one cycle to a row."""

    def __init__(self, residuals: Floats, freedom: float) -> None:
        is_known = ~np.isnan(residuals)
        inflation = 1.0 / max(freedom, 0.1)
        power = np.abs(np.fft.rfft(np.where(is_known, residuals, 0.0))) ** 2
        self._noise = _band_means(power.sum(axis=0), 2) * inflation
        self._noise *= residuals.shape[1] / max(is_known.sum(), 1)
        sizes = neighbourhood(filled(column_means(np.abs(residuals))))
        self._sd = np.maximum(sizes, 0.5 * median(sizes)) * 1.25 * inflation**0.5

    def smooth(self, means: Floats, repeats: Floats, needed: float) -> tuple[Floats, float]:
        """Each row of ``means`` less what noise explains, and the share of the noise that is kept.

        A frequency is kept if its power is ``needed`` times that of the noise.
        """
        reach = max(_SHARP, 1.5 * needed) * self._sd / np.sqrt(repeats[:, None])
        # The filter would smear an edge and ring beside it, so it gets only what lies between.
        plateaus = _plateaus(means, reach)
        spectra, noise = np.fft.rfft(means - plateaus), self._noise / repeats[:, None]
        ratios = noise / np.maximum(_band_means(np.abs(spectra) ** 2, 0), noise + 1e-300)
        gains = np.where(ratios * needed < 1.0, 1.0 - ratios, 0.0)
        smooth = plateaus + np.fft.irfft(spectra * gains, means.shape[1])
        return smooth.clip(means - reach, means + reach), float((gains**2).mean())


def sharp_bins(shape: Floats, reach: int, noise: float) -> Flags:
    """Where a shape is too sharp to forecast single rows, if its means span ``reach`` bins."""
    before, after = np.roll(shape, reach), np.roll(shape, -reach)
    error = np.maximum(np.abs(before + after - 2 * shape), np.abs(after - before) / reach)
    is_sharp = error > noise + 6 * median(error) + 1e-4 * np.ptp(shape)
    near = (np.arange(len(shape)) + np.c_[-(reach // 2) : reach // 2 + 1]) % len(shape)
    return np.asarray(is_sharp[near].any(axis=0))
