"""Whether evenly spaced means repeat with a given period.

Each cycle is compared with the one before it, first in step and then rotated. A rotation uses the
same values, so a spike or a step counts against both alike, and only a repeating shape makes the
comparison in step the closer one. Persistence is filtered out first: it makes chance look regular.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats, kernel
from detectors.numerics.robust_scale import centre_and_spread

# In standard errors, roughly. A cycle in use is kept on less than it took to find it.
FOUND, KEPT = 4.0, 2.0
_FEWEST_PAIRS = 7


@kernel
def _distance(series: Floats, period: int, rotation: int) -> tuple[float, int]:
    """The mean absolute difference between cycles, about its centre, and the number of pairs."""
    differences, pairs = np.empty(len(series)), 0
    for start in range(period, len(series), period):
        other = rotation
        for t in range(start, start + period):
            difference = series[t] - series[start - period + other]
            # Only values that have a partner in step are used, so that every rotation has the same.
            partners = series[t - period] + series[start + other]
            other = other + 1 if other + 1 < period else 0
            if not math.isnan(difference + partners):
                differences[pairs] = difference
                pairs += 1
    centre, total = 0.0, 0.0
    for i in range(pairs):
        centre += differences[i] / pairs
    for i in range(pairs):
        total += abs(differences[i] - centre)
    return total / max(pairs, 1), pairs


@kernel
def _contrast(means: Floats, period: int, unit: int, persistence: float, slope: float) -> float:
    filtered, previous, rounding = np.empty(len(means)), math.nan, 0.0
    for t in range(len(means)):
        value = means[t] - slope * t
        filtered[t] = value - persistence * previous
        if not math.isnan(value):
            previous, rounding = value, max(rounding, 1e-6 * abs(means[t]))
    in_step, pairs = _distance(filtered, period, int(np.int64(0)))
    units, rotated = period // unit, 0.0
    for rotation in (units // 2, units // 3 + 1, units // 4):
        distance, rotated_pairs = _distance(filtered, period, rotation * unit)
        if rotation % units and rotated_pairs >= _FEWEST_PAIRS:
            rotated = max(rotated, distance)
    if pairs < _FEWEST_PAIRS or rotated == 0.0:
        return 0.0
    return math.sqrt(pairs) * math.log((rotated + rounding) / (in_step + rounding))


@kernel
def _changes_by_cycle(means: Floats, period: int) -> tuple[float, float]:
    """The typical change from one cycle to the next, and its autocorrelation."""
    changes, pairs = np.empty(len(means)), 0
    for t in range(period, len(means)):
        changes[pairs] = means[t] - means[t - period]
        pairs += not math.isnan(changes[pairs])
    if pairs < _FEWEST_PAIRS:
        return 0.0, 0.0
    drift, spread = centre_and_spread(changes[:pairs])
    lagged, total, previous = 0.0, 0.0, 0.0
    for change in changes[:pairs]:
        centred = min(max(change - drift, -3.0 * spread), 3.0 * spread)
        lagged, total, previous = lagged + centred * previous, total + centred * centred, centred
    persistence = min(max(lagged / total + 3.0 / pairs, 0.0), 1.0) if total > 0.0 else 0.0
    return drift, persistence


def cycle_evidence(means: Floats, period: int, unit: int) -> float:
    """The evidence for ``period``, beyond any cycle of length ``unit``; NaN marks a gap."""
    cycles = len(means) // period
    if cycles < 2 or period < 3 * unit:
        return 0.0
    means = means[len(means) - cycles * period :]
    drift, persistence = _changes_by_cycle(means, period)
    # A trend passes for a cycle unless it is removed, and one step passes for one if it is.
    evidence = _contrast(means, period, unit, persistence, 0.0)
    if evidence < KEPT:
        return evidence
    return min(evidence, _contrast(means, period, unit, persistence, drift / period))
