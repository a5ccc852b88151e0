"""The least noise that a series can be said to have."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.spikes import LONGEST_SPIKE
from offline.dating.auto.preparation.runs import runs_of

_CHANGES_FOR_A_GRID, _MOST_CHANGES = 6, 4000


def rounding_variance(values: Floats) -> float:
    """The least variance that the noise can be said to have; never 0.

    Counts and rounded readings hide anything within a step of their grid. A series that changes
    only a few times shows no grid, and has only the rounding of its arithmetic.
    """
    largest = float(np.abs(values).max())
    arithmetic = 1e-18 * float(values.var()) + (1e-15 * largest) ** 2 + 1e-200
    changes = np.diff(values)
    moves = np.flatnonzero(np.abs(changes) > 1e-14 * largest)
    if len(moves) < _CHANGES_FOR_A_GRID:
        return arithmetic
    rests = [0.0] * (len(moves) < len(changes))
    moves = moves[:: len(moves) // _MOST_CHANGES + 1]
    # On a steep trend the values lie far apart without any grid, but their changes do not.
    seen = np.append(values[moves], values[moves + 1]), np.append(changes[moves], rests)
    gaps = np.concatenate([np.diff(np.sort(each)) for each in seen])
    gaps = gaps[gaps > 1e-13 * largest]
    return arithmetic + (float(gaps.min()) ** 2 / 12 if len(gaps) else 0.0)


def sparse_variance(deviations: Floats) -> float:
    """If a series rests at one value and leaves it briefly, the variance of its usual departures.

    ``deviations`` are from the median. Without this, whatever is left once the spikes are gone
    would stand out from no noise at all.
    """
    distances = np.abs(deviations)
    runs = runs_of(distances > 0)
    share = np.count_nonzero(distances) / len(distances)
    if len(runs) < 2 or 2 * share > 1 or np.diff(runs).mean() > LONGEST_SPIKE:
        return 0.0
    return float(share * np.median(distances[distances > 0]) ** 2)
