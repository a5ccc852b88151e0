"""Finds a steady period of any length in evenly spaced means."""

import numpy as np

from detectors.numerics.compiled import Floats
from offline.seasonal.repetition import FOUND, cycle_evidence
from offline.seasonal.smoothing import column_means

_FEWEST_REPEATS, _REPEATS_COMPARED = 2.5, 12
# A period that was picked from many needs more evidence than a day or a week does.
_NEEDED = 1.5 * FOUND
# In seconds. Schedules are round numbers far more often than not.
_ROUND = (86_400, 3_600, 900, 300, 60, 10, 1)


def _correlations(series: Floats) -> Floats:
    n = len(series)
    # A length with a large prime factor would take ten times as long.
    size = min(odd << max(((2 * n - 1) // odd).bit_length(), 1) for odd in (1, 3, 5, 9, 15, 25, 27))
    products = np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2)[:n]
    # By the energy of the parts that overlap, or a smooth cycle's peak would be out of place.
    heads, tails = np.cumsum(series**2)[::-1], np.cumsum(series[::-1] ** 2)[::-1]
    return np.asarray(products / (np.sqrt(heads * tails) + 1e-9 * products[0] + 1e-300))


def _peak_near(correlations: Floats, lag: float, reach: int) -> float:
    low = max(round(lag) - reach, 1)
    at = low + int(correlations[low : min(round(lag) + reach + 1, len(correlations) - 1)].argmax())
    before, peak, after = correlations[at - 1 : at + 2]
    # The peak of a cycle with edges is a tent, not a parabola.
    return float(
        at + np.clip(0.5 * (after - before) / (peak - min(before, after) + 1e-300), -0.5, 0.5)
    )


def first_peak(series: Floats) -> tuple[float, float]:
    """The shortest lag that correlates nearly as well as any, and the error in it."""
    correlations, longest = _correlations(series), int(len(series) / _FEWEST_REPEATS)
    rise = correlations[: longest + 1] - np.minimum.accumulate(correlations[: longest + 1])
    height = np.minimum(rise, correlations[: longest + 1])
    if height.max() < 3.5 / len(series) ** 0.5:
        return 0.0, 0.0
    first = int((height >= 0.7 * height.max()).argmax())
    period, multiple = _peak_near(correlations, first + first // 6, max(first // 6, 1)), 1
    while period >= 2 and 2 * multiple * period < 0.8 * len(series):
        multiple *= 2
        period = _peak_near(correlations, multiple * period, 1 + int(period / 8)) / multiple
    # Where the peak is blunt, its place is less certain.
    return period, (0.25 + 0.01 * period) / multiple


def evidence_for(means: Floats, period: float) -> float:
    """For a period that need not be a whole number of buckets."""
    bins = round(period)
    if abs(bins - period) * len(means) > 0.01 * period:
        places = np.arange(len(means) - 1, -1e-9, -period / bins)[::-1]
        means = np.interp(places, np.arange(len(means)), means)
    return cycle_evidence(np.ascontiguousarray(means), bins, 1)


def find_period(means: Floats, width: float, step: float) -> float:
    """In seconds, or 0. A bucket is ``width`` seconds long, and rows are ``step`` apart."""
    known = np.flatnonzero(~np.isnan(means))
    if len(known) < 24 or not np.ptp(means[known]):
        return 0.0
    even = np.interp(np.arange(known[0], known[-1] + 1), known, means[known] - means[known[-1]])
    even /= np.ptp(even)
    line = np.linspace(-1.0, 1.0, len(even))
    changes = np.diff(even)
    best, best_evidence = 0.0, _NEEDED
    # Levels show a smooth cycle, and changes show a sharp one that rides on something slower.
    for series in (
        even - even.mean() - line * (line @ even) / (line @ line),
        changes - changes.mean(),
    ):
        period, error = (width * each for each in first_peak(series))
        if period < 2.5 * width:
            continue
        units = [unit for unit in _ROUND if unit > step] + [step]
        rounded = (round(period / unit) * unit for unit in units)
        period = next((each for each in rounded if abs(each - period) <= error), period)
        # The second may refine the first, but needs clearly more evidence to replace it.
        handicap = 1.2 if best and abs(period / best - 1) > 0.05 else 1.0
        if (evidence := evidence_for(means, period / width)) > handicap * best_evidence:
            best, best_evidence = period, evidence
    return best


def repeats_of(means: Floats, period: float) -> Floats:
    """The latest whole repeats, one to a row."""
    bins, count = round(period), int(len(means) / period)
    places = np.arange(count)[:, None] * period + np.arange(bins) * period / bins
    return np.asarray(means[(places + len(means) - count * period).astype(int)])


def is_steady(repeats: Floats) -> bool:
    """False if the repeats slide against each other, as a heap's do between its collections."""
    centred = np.nan_to_num(
        repeats[-_REPEATS_COMPARED:] - column_means(repeats[-_REPEATS_COMPARED:].T)[:, None]
    )
    spectra, bins = np.fft.rfft(centred), repeats.shape[1]
    products = np.fft.irfft(spectra * spectra[len(spectra) // 2].conj(), bins)
    shifts = (products.argmax(axis=1) + bins // 2) % bins - bins // 2
    shifts[np.ptp(centred, axis=1) < 0.3 * np.ptp(centred)] = 0
    aligned = np.take_along_axis(centred, (np.arange(bins) + shifts[:, None]) % bins, axis=1)
    is_closer = aligned.var(axis=0).sum() < 0.6 * centred.var(axis=0).sum()
    return not (is_closer and np.ptp(shifts) > max(2, 0.03 * bins))
