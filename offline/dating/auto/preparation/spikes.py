"""Spikes: rows far from their neighbours, which come back too soon to be a regime."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.robust_scale import spread

# In local sds. Gaussian noise goes this far from its running median about once in 10,000 rows.
_REACH = 4.5
# Where far more rows pass this reach than Gaussian noise allows, the tails are heavy.
_CLUSTER_REACH, _GAUSSIAN_SHARE = 3.0, 0.01
_LONGEST_SPIKE, _LONGEST_CLUSTER, _LONGEST_BURST = 3, 20, 50
_RISK = 0.02
_WILD = 1e6
_NORMAL_50 = 0.6745
_FEWEST_BURSTS = 3
# A burst lasts less than this share of the series, and all of them less than the second.
_BRIEF, _BURSTS_TOGETHER = 1 / 40, 1 / 4


def find_spikes(values: Floats, scale: Floats, shortest: int) -> tuple[Floats, int]:
    """The heights of the spikes, and the shortest regime that a cluster of them cannot mimic."""
    n = len(values)
    longest = min(_LONGEST_SPIKE, shortest - 1, n // 8)
    heights = spike_heights(values, scale, _CLUSTER_REACH, longest)
    share = max(np.count_nonzero(heights > 0), np.count_nonzero(heights < 0)) / n
    if share > _GAUSSIAN_SHARE + 1 / n:
        # Chernoff's bound on the chance that spikes make up most of some stretch of this length.
        safe = math.log(_RISK / n) / math.log(2 * math.sqrt(min(share, 0.2)))
        safe = min(safe, _LONGEST_CLUSTER, n // 6)
        # Spikes that come in runs cluster for longer, and a long series can afford to wait.
        run = np.count_nonzero(heights) / np.count_nonzero(np.diff(heights != 0, prepend=False)) * 2
        safe = int(max(safe, min(safe * run**2, _LONGEST_BURST, n // 80)))
        if safe > shortest:
            return spike_heights(values, scale, _CLUSTER_REACH, safe - 1), safe
    return np.where(np.abs(heights) > _REACH * scale, heights, 0.0), shortest


def burst_length(breaks: Sequence[int], spikes: Floats) -> int:
    """The rows that a regime must outlast if bursts are the series' habit, or else 0.

    A burst is a run of brief regimes, or a long spike. The habit is the third longest of them,
    so that one or two incidents of another order stay breaks.
    """
    n, edges = len(spikes), np.array([0, *breaks, len(spikes)])
    between_breaks = np.diff(edges[_ends_of_runs(np.diff(edges) < _BRIEF * n)])[::2]
    set_aside = np.diff(_ends_of_runs(spikes != 0))[::2]
    # Brief regimes without any spikes are plain steps.
    if len(set_aside) < _FEWEST_BURSTS or not 0 < between_breaks.sum() < _BURSTS_TOGETHER * n:
        return 0
    habit = np.sort(np.concatenate([between_breaks, set_aside]))[-_FEWEST_BURSTS]
    return int(min(4 * habit, _BRIEF * n)) if habit > 2 * _LONGEST_SPIKE else 0


def _ends_of_runs(flags: Flags) -> Integers:
    """Where each run of true flags starts and stops, in turn."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False))


def find_bursts(values: Floats, scale: Floats, shortest: int) -> tuple[Floats, int]:
    """Like ``find_spikes``, for every excursion too brief for a regime, abrupt or not."""
    return spike_heights(values, scale, _CLUSTER_REACH, shortest, must_jump=False), shortest


def without_fill_values(values: Floats) -> Floats:
    """Lone values such as 1e30, which would cost the rest all their digits, are bridged over."""
    deviations = values - np.median(values)
    scale = spread(deviations)
    if not 0 < _WILD * scale < np.abs(deviations).max():
        return values
    longest = min(_LONGEST_SPIKE, len(values) // 8)
    tame = spike_heights(deviations, np.full(len(values), scale), _WILD, longest) == 0
    return np.asarray(np.interp(np.arange(len(values)), np.flatnonzero(tame), values[tame]))


def spike_heights(
    values: Floats, scale: Floats, reach: float, longest: int, *, must_jump: bool = True
) -> Floats:
    """Each spike's distance from the running median, and 0 elsewhere.

    A running median follows steps and ramps exactly, but no excursion of up to ``longest`` rows.

    >>> spike_heights(np.array([0.0, 0, 9, 0, 0, 7, 7, 7]), np.ones(8), 4.5, 1)
    array([0., 0., 9., 0., 0., 0., 0., 0.])
    """
    # In skewed noise the median step between neighbours is not 0, even without a trend.
    lag = max(longest, 1)
    drift = np.median(values[lag:] - values[:-lag]) / lag
    level = values - drift * np.arange(len(values))
    medians = median_filter(level, 2 * longest + 1)[longest : len(level) - longest]
    medians = np.pad(medians, longest, mode="edge")
    heights = level - medians
    # Persistent noise strays further from a wide median than its first differences suggest.
    straying = np.median(np.abs(heights) / scale) / _NORMAL_50
    allowed = reach * max(straying, 1.0) * scale
    far = np.flatnonzero(np.abs(heights) > allowed)
    # Beside a step one stray row can tip the median, so a spike must stand out from each side too.
    for side in (-longest, longest):
        beside = medians[(far + side).clip(0, len(level) - 1)]
        far = far[np.abs(level[far] - beside) > allowed[far] / 2]
    # The top of a smooth peak, or the end of a curve, is far from the median too; but no jump.
    if must_jump:
        steepest = maximum_filter1d(np.abs(np.diff(level, append=level[-1])), 2 * lag)
        far = far[steepest[far] > 0.6 * np.abs(heights[far])]
    found = np.zeros(len(values))
    found[far] = heights[far]
    return found
