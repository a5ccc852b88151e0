"""The shape of a cycle, and of its noise, from a few repeats of it.

Each bin has its own value, so peaks and square waves fit as well as a sine does. The level is
followed by a running median and repeats are combined robustly, so that neither a break nor an
outage within the remembered cycles comes back as an echo one period later.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from detectors.numerics.compiled import Flags, Floats, Integers

_SHORTEST_LEVEL_WINDOW = 25
_READINGS_FOR_A_SCALE = 100
# In median changes from one cycle to the next: about five sd of Gaussian noise.
_REACH = 5.0


@dataclass(frozen=True, slots=True)
class Cycle:
    """A profile for each period, and for each bin of the longest the relative forecast error."""

    profiles: list[Floats]
    scales: Floats


def _table(values: Floats, buckets: Integers, period: int) -> Floats:
    """One row a cycle and one column a bin, NaN where there is no value."""
    cycle = (buckets - buckets[0]) // period
    table = np.full((cycle[-1] + 1, period), np.nan)
    table[cycle, buckets % period] = values
    return table


def _fill(bins: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(bins))
    if len(known) == len(bins):
        return bins
    return np.interp(np.arange(len(bins)), known, bins[known], period=len(bins))


def _bin_means(table: Floats) -> Floats:
    counts = (~np.isnan(table)).sum(axis=0)
    return _fill(np.nansum(table, axis=0) / np.where(counts, counts, np.nan))


def _neighbourhood(profile: Floats) -> Floats:
    smooth: Floats = median_filter(profile, 5, mode="wrap") if len(profile) >= 20 else profile
    return smooth


def _robust_profile(table: Floats, scales: Floats) -> Floats:
    """The mean of each bin's values that are near its median."""
    ordered = np.sort(table, axis=0)
    counts, bins = (~np.isnan(table)).sum(axis=0), np.arange(table.shape[1])
    low, high = ordered[(counts - 1) // 2, bins], ordered[counts // 2, bins]
    # Between the two middle values, the neighbouring bins have the casting vote.
    middle = _neighbourhood(_fill(0.5 * (low + high))).clip(low, high)
    changes = np.diff(table, axis=0) / scales
    changes = changes[~np.isnan(changes)]
    reach = _REACH * np.median(np.abs(changes)) * scales if len(changes) else np.inf
    near = np.where(np.abs(table - middle) <= reach, table, np.nan)
    near[0] = np.where(np.isnan(near).all(axis=0), middle, near[0])
    profile = _bin_means(near)
    centred: Floats = profile - profile.mean()
    return centred


def _noise_profile(residuals: Floats, shape: Floats, earlier: Floats) -> Floats:
    """How the noise varies with the cycle's height, then its phase; 1 unless it clearly does."""
    sizes = np.abs(residuals)
    readings = (sizes / earlier)[~np.isnan(sizes)]
    sizes = np.minimum(sizes, 3.0 * np.quantile(readings, 0.75) * earlier)
    by_bin, scales = _bin_means(sizes), np.ones(len(shape))
    mean = by_bin.mean()
    if mean <= 1e-6 * np.ptp(shape) or mean == 0.0:
        return scales
    height = _neighbourhood(shape)
    height = height - height.mean()
    # The residuals of a bin's few repeats are not independent; with two they are mirror images.
    independent = max(len(readings) - len(shape), 1)
    if height.any():
        slope = (height @ by_bin) / (height @ height)
        if abs(slope) * height.std() * independent**0.5 > 4.0 * np.nanstd(sizes):
            line = mean + slope * height
            quietest = by_bin[line <= np.quantile(line, 0.25)].mean()
            scales = np.maximum(line, max(quietest, 0.05 * mean))
    relative = sizes / scales / (by_bin / scales).mean()
    width = min(-(-_READINGS_FOR_A_SCALE * len(shape) // independent) | 1, len(shape))
    smooth = uniform_filter1d(_bin_means(relative), width, mode="wrap")
    chance = np.nanvar(relative) * len(shape) / (independent * width)
    if smooth.var() > 3.0 * chance:
        scales = scales * np.maximum(1.0 + (smooth - 1.0) * (1.0 - chance / smooth.var()), 0.2)
    normalised: Floats = scales / np.exp(np.log(scales).mean())
    return normalised


def _running_median(values: Floats, window: int, split: int) -> Floats:
    """Apart on each side of ``split``, because a median is drawn towards a step as it nears it."""
    sides = [side for side in (values[:split], values[split:]) if len(side)]
    return np.concatenate(
        [median_filter(side, min(window, len(side)) - 1 | 1, mode="reflect") for side in sides]
    )


def smeared_bins(profile: Floats, reach: int, noise: float) -> Flags:
    """Where a profile is too sharp to forecast single rows, if its means span ``reach`` bins."""
    before, after = np.roll(profile, reach), np.roll(profile, -reach)
    bend, slope = np.abs(before + after - 2 * profile), np.abs(after - before) / reach
    error = np.maximum(bend, slope)
    is_sharp: Flags = maximum_filter1d(error, reach | 1, mode="wrap") > noise + 6 * np.median(error)
    return is_sharp


def fit_cycle(
    means: Floats, first: int, periods: list[int], rows_per_bucket: float, latest_break: int
) -> Cycle:
    """Fit ``periods`` (longest first) to bucket means, of which the oldest is number ``first``."""
    positions = np.flatnonzero(~np.isnan(means))
    buckets, longest = first + positions, periods[0]
    changes = means[longest:] - means[:-longest]
    changes = changes[~np.isnan(changes)]
    values = means[positions] - positions * (np.median(changes) / longest if len(changes) else 0.0)

    per_cycle = max(round(longest * len(positions) / len(means)), 1)
    window = min(per_cycle * -(-_SHORTEST_LEVEL_WINDOW // per_cycle), len(values))
    sums = np.concatenate([[0.0], values.cumsum()])
    level = np.pad(
        (sums[window:] - sums[:-window]) / window, (window // 2, (window - 1) // 2), "edge"
    )
    profiles, scales = [np.zeros(period) for period in periods], np.ones(longest)
    seasonal = np.zeros(len(values))
    for sweep in range(3):
        if sweep:
            level = _running_median(
                values - seasonal, window, int(buckets.searchsorted(latest_break))
            )
        for i, period in enumerate(periods):
            seasonal -= profiles[i][buckets % period]
            table = _table(values - level - seasonal, buckets, period)
            profiles[i] = _robust_profile(table, np.ones(period) if i else scales)
            seasonal += profiles[i][buckets % period]
        residuals = values - level - seasonal
        scales = _noise_profile(_table(residuals, buckets, longest), profiles[0], scales)

    repeats = len(positions) / min(per_cycle, longest)
    scales = scales * np.sqrt(1.0 + 1.0 / (repeats * rows_per_bucket))
    return Cycle(profiles, scales)
