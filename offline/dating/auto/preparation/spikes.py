"""Spikes: rows far from their neighbours, too few in a row to be a regime."""

import math

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.spikes import LONGEST_SPIKE, spike_heights
from offline.dating.auto.preparation.runs import ANOTHER_ORDER, NOISE_ROWS, runs_of, within

# In local sds. Gaussian noise goes this far from its running median about once in 10,000 rows.
REACH = 4.5
# Where far more rows pass this reach than Gaussian noise allows, the tails are heavy.
NEAR_REACH, _GAUSSIAN_SHARE = 3.0, 0.01
_RISK = 0.02


def find_spikes(
    values: Floats, scale: Floats, shortest: int, is_strict: bool
) -> tuple[Floats, int]:
    """The spikes' heights, and the shortest regime that a cluster of them does not mimic.

    With ``is_strict``, every run of the ``shortest`` length may be a regime.
    """
    n = len(values)
    room = n // 6
    heights = spike_heights(values, scale, NEAR_REACH, min(LONGEST_SPIKE, shortest - 1, room))
    for end, inwards in ((heights, values), (heights[::-1], values[::-1])):
        # At the ends a median is held level, which a steep trend leaves behind without any jump.
        steps = np.abs(np.diff(inwards[:NOISE_ROWS]))
        end[:LONGEST_SPIKE] *= steps[:LONGEST_SPIKE].max() > NEAR_REACH * np.median(steps)
    share = max(np.count_nonzero(heights > 0), np.count_nonzero(heights < 0)) / n
    if share <= _GAUSSIAN_SHARE + 1 / n:
        return np.where(np.abs(heights) > REACH * scale, heights, 0.0), shortest
    # Frequent spikes come in clusters, which only a wider median sees through.
    # This is Chernoff's bound on the chance that they make up most of some stretch so long.
    bound = math.log(_RISK / n) / math.log(2 * math.sqrt(min(share, 0.2)))
    reach = int(min(bound, ANOTHER_ORDER * NOISE_ROWS, room))
    wide = spike_heights(values, scale, NEAR_REACH, reach)
    wide[:reach] = wide[-reach:] = 0.0
    wide = np.where(wide != 0, wide, heights)
    runs = np.concatenate([runs_of(wide > 0), runs_of(wide < 0)])
    lengths = runs[:, 1] - runs[:, 0]
    # By the other runs: the chance that one goes on for another row, and that any lasts this long.
    others = lengths.sum() - lengths
    going_on = (others - len(runs) + 2) / (others + 2)
    is_regime = (lengths >= shortest) & (
        is_strict | (len(runs) * going_on ** (lengths - 1) < _RISK)
    )
    safe = shortest if is_strict else int(lengths[is_regime].min(initial=max(reach, shortest)))
    return np.where(within(runs[is_regime], n), heights, wide), safe


def newest_shift(spikes: Floats, scale: Floats) -> int:
    """How many of the last rows are spikes on one side, if no earlier spikes were like them."""
    heights = spikes * np.sign(spikes[-1])
    runs = runs_of(heights > REACH * scale)
    if not len(runs) or runs[-1, 1] < len(spikes) or runs[-1, 0] == len(spikes) - 1:
        return 0
    start = runs[-1, 0]
    earlier = runs_of(2 * heights[:start] > heights[start:].min())
    return int(len(spikes) - start) * bool((np.diff(earlier) < len(spikes) - start).all())
