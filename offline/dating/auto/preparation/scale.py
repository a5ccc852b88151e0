"""The size of the noise at each row, estimated before any break is known."""

import math

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.robust_scale import spread
from offline.core.regression import segments
from offline.dating.auto.segmentation.variance import SHORTEST_REGIME, size_breaks, size_scores


def local_scale(values: Floats, floor: float, cyclic: Floats, shortest: int) -> Floats:
    """The noise's sd at each row, from first differences, which breaks in level hardly touch.

    Beside the ``cyclic`` pattern, it stays the same for at least ``shortest`` rows.
    """
    changes = np.diff(values)
    changes = (changes - np.median(changes)) / (math.sqrt(2) * cyclic[1:])
    breaks = size_breaks(size_scores(changes, floor), shortest)[0]
    scale = np.zeros(len(values))
    for rows in segments(breaks, len(changes)):
        # Near an uncertain edge the larger scale is the safe one.
        widened = scale[max(rows.start - SHORTEST_REGIME, 0) : rows.stop + SHORTEST_REGIME]
        np.maximum(widened, spread(changes[rows]), out=widened)
    return np.asarray(np.sqrt((scale * cyclic) ** 2 + floor))
