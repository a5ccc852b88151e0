"""The simplest rule that could do the job: page when a value leaves a band about its mean."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from detectors.numerics.compiled import Floats
from training.cases import DAY, HOUR, Case
from training.judging import Tally

# Each is also at least this many rows.
_WINDOWS = {HOUR: 12, 6 * HOUR: 48, DAY: 192}
_HOLDS, _QUORUMS = (1, 2, 3), (1, 2, 4, 8)
_WIDTHS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100)
# Rows outside the band that are no further apart are one page, as they are one incident of ours.
_APART = 14


class Band(NamedTuple):
    """``quorum`` series must be ``width`` sds from their trailing mean for ``hold`` rows."""

    window: int
    hold: int
    quorum: int
    width: float


def _distances(case: Case, window: int, hold: int) -> Floats:
    """In sds, with the furthest series first in each row."""
    frame = pd.DataFrame(case.values)
    past = frame.rolling(max(window // case.step, _WINDOWS[window]), min_periods=12)
    mean, sd = past.mean().shift(hold), past.std().shift(hold) + 1e-9 * frame.abs().mean()
    distances = [((frame.shift(back) - mean).abs() / sd).fillna(0) for back in range(hold)]
    return np.asarray(-np.sort(-np.min(distances, axis=0), axis=1))


def band_tallies(cases: list[Case]) -> dict[Band, Tally]:
    """What every band makes of a set."""
    tallies: dict[Band, Tally] = defaultdict(Tally)
    for case, window, hold in product(cases, _WINDOWS, _HOLDS):
        distances = _distances(case, window, hold)
        for quorum, width in product(_QUORUMS, _WIDTHS):
            if quorum <= distances.shape[1]:
                rows = np.flatnonzero(distances[:, quorum - 1] > width)
                pages = rows[np.diff(rows, prepend=-2 * _APART) > _APART]
                tallies[Band(window, hold, quorum, width)].add(case, pages)
    return tallies


def best_band(tallies: dict[Band, Tally], rate: float) -> float:
    """The largest share that any band catches with no more other pages."""
    return max((each.share for each in tallies.values() if each.rate <= rate), default=0.0)
