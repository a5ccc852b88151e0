"""The stretches between a series' few huge steps, each with noise and spikes of its own size.

Ranks need a dozen rows to show a new size of noise, and a wide median wipes out a short regime.
A huge step needs neither to be seen.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median, ranked
from detectors.numerics.robust_scale import spread
from detectors.numerics.spikes import LONGEST_SPIKE
from offline.core.regression import segments
from offline.dating.auto.preparation.runs import ANOTHER_ORDER, MANY, NOISE_ROWS
from offline.dating.auto.preparation.scale import inner_spread

# The sd as a power of the level: constant, as in counts, and as in timings.
_POWERS = (0.0, 0.5, 1.0)
_FREEDOM = 4
_STANDS_OUT = 3.0
# Over so many rows noise moves no further than over one, and a random walk 2.6 times as far.
_WANDERS = 2.0
_END_ROWS = 2 * LONGEST_SPIKE + 1


@dataclass(frozen=True, eq=False)
class Plateaus:
    """``joined`` is the series without the steps, in units of the noise's relative ``size``."""

    joined: Floats
    size: Floats
    shortest: int


def find_plateaus(deviations: Floats, origin: float, shortest: int) -> Plateaus:
    """``deviations`` are from ``origin``. Without a huge step, they are left as they are."""
    values = deviations + origin
    n, is_positive = len(values), bool(values.min() > 0)
    steps = _huge_steps(np.log(values) if is_positive else values, shortest)
    # A trend that starts near zero is steep in logarithms, but takes no unusual step.
    changes = np.diff(values) - median(np.diff(values))
    steps = [at for at in steps if abs(changes[at - 1]) > ANOTHER_ORDER * inner_spread(changes)]
    if not steps:
        return Plateaus(deviations, np.ones(n), n)
    lengths = np.diff([0, *steps, n])
    level = np.repeat([median(values[rows]) for rows in segments(steps, n)], lengths)
    size = np.ones(n)
    if is_positive:
        is_within = np.diff(level) == 0
        size = (level / median(level)) ** _power(changes[is_within], level[1:][is_within])
    joined = (values - level) / size
    for at, before, after in zip(steps, lengths, lengths[1:], strict=False):
        # A stretch may hold lesser breaks, so its ends are matched and not its middle.
        old, new = joined[at - min(before, _END_ROWS) : at], joined[at:][: min(after, _END_ROWS)]
        joined[at:] += median(old) - median(new)
    return Plateaus(joined, size, int(lengths.min()))


def _huge_steps(values: Floats, shortest: int) -> list[int]:
    """Steps of the running median that stand out from the noise, and from all but a few others.

    A series that wanders has no plateaus.
    """
    if len(values) < 2 * NOISE_ROWS:
        return []
    changes = np.diff(values)
    drift = median(changes)
    level = values - drift * np.arange(len(values))
    sizes = np.abs(np.diff(median_filter(level, _END_ROWS, mode="mirror")))
    noise = inner_spread(changes - drift)
    if inner_spread(level[_END_ROWS:] - level[:-_END_ROWS]) > _WANDERS * noise:
        return []
    least = max(_STANDS_OUT * ranked(sizes, -MANY // 2), ANOTHER_ORDER * noise)
    least = max(least, ranked(np.abs(changes - drift), -MANY // 2))  # the usual spikes
    if (sizes > least).any():
        # A step that nearly matches a huge one is most likely its reversal.
        least = max(min(least, sizes[sizes > least].min() / 2), ANOTHER_ORDER * noise)
    huge, edges = np.flatnonzero(sizes > least), [0, len(values)]
    for near in (huge[np.argsort(-sizes[huge])] + 1).tolist() if least else ():
        at = _crossing(level, near)
        if min(abs(at - edge) for edge in edges) >= shortest:
            edges.append(at)
    return sorted(edges[2:])


def _crossing(values: Floats, near: int) -> int:
    """The row that best parts the two levels: a spike before a step tips the median early."""
    start = max(near - LONGEST_SPIKE - 1, 0)
    rows = values[start : near + LONGEST_SPIKE + 1]
    before, after = median(values[start:near]), median(rows[near - start :])
    return start + 1 + int(np.cumsum(np.abs(rows - before) - np.abs(rows - after))[:-1].argmin())


def _power(changes: Floats, heights: Floats) -> float:
    """By Student's likelihood, in which spikes count for little. A power must earn its place."""

    def loss(power: float) -> float:
        sizes = (heights / median(heights)) ** power
        sds = sizes * spread(changes / sizes)
        if not sds.all():
            return math.inf
        misfit = (_FREEDOM + 1) * np.log1p((changes / sds) ** 2 / _FREEDOM) + 2 * np.log(sds)
        return float(misfit.sum()) + 2.0 * bool(power)

    return min(_POWERS, key=loss)
