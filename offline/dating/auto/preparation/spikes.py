"""How long a spike or a burst may last in this series before it counts as a regime."""

import math
from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.spikes import LONGEST_SPIKE, spike_heights

# In local sds. Gaussian noise goes this far from its running median about once in 10,000 rows.
_REACH = 4.5
# Where far more rows pass this reach than Gaussian noise allows, the tails are heavy.
_CLUSTER_REACH, _GAUSSIAN_SHARE = 3.0, 0.01
_LONGEST_CLUSTER, _LONGEST_BURST = 20, 50
_RISK = 0.02
_FEWEST_BURSTS = 3
# A burst lasts less than this share of the series, and all of them less than the second.
_BRIEF, _BURSTS_TOGETHER = 1 / 40, 1 / 4


def find_spikes(values: Floats, scale: Floats, shortest: int) -> tuple[Floats, int]:
    """The heights of the spikes, and the shortest regime that a cluster of them cannot mimic."""
    n = len(values)
    longest = min(LONGEST_SPIKE, shortest - 1, n // 8)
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
    """The rows that a regime must outlast if bursts recur throughout, or else 0.

    A burst is a run of brief regimes, or a long spike. Their usual length is the third longest,
    so that one or two incidents of another order stay breaks.
    """
    n, edges = len(spikes), np.array([0, *breaks, len(spikes)])
    between_breaks = np.diff(edges[_ends_of_runs(np.diff(edges) < _BRIEF * n)])[::2]
    set_aside = np.diff(_ends_of_runs(spikes != 0))[::2]
    # Brief regimes without any spikes are plain steps.
    if len(set_aside) < _FEWEST_BURSTS or not 0 < between_breaks.sum() < _BURSTS_TOGETHER * n:
        return 0
    usual = np.sort(np.concatenate([between_breaks, set_aside]))[-_FEWEST_BURSTS]
    return int(min(4 * usual, _BRIEF * n)) if usual > 2 * LONGEST_SPIKE else 0


def _ends_of_runs(flags: Flags) -> Integers:
    """Where each run of true flags starts and stops, in turn."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False))


def find_bursts(values: Floats, scale: Floats, shortest: int) -> tuple[Floats, int]:
    """Like ``find_spikes``, for every excursion too brief for a regime, abrupt or not."""
    return spike_heights(values, scale, _CLUSTER_REACH, shortest, must_jump=False), shortest
