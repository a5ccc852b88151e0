"""Tells a step from a smooth curve, such as a cycle that is not known yet."""

import math

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import persistence_factor
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# In standard errors.
_ABRUPT = 4.5
# In rows.
_LONGEST_STEP = 12


def _inverse(gram: Floats) -> Floats:
    (a, b), (_, c) = gram.tolist()
    return np.asarray(np.array([[c, -b], [-b, a]]) / max(a * c - b * b, 1e-12 * a * c, 1e-300))


def is_abrupt(
    evidence: Evidence, reference: Reference, date: int, settled: int, end: int, effect: float
) -> bool:
    """Whether lines fitted on each side leave a gap, as no smooth curve such as a cycle would."""
    values = reference.without_spikes * evidence.scales
    # On a new kind of day the baseline's own edges are out of place.
    values = evidence.raw if evidence.is_new_kind_of_day else values
    values, scales, width = values[:end], evidence.scales[:end], 8
    largest = math.inf
    if settled - date > _LONGEST_STEP:
        settled = date
    least = 0.5 * abs(effect) * min(evidence.gains[date], 1.0)
    while width <= 2 * min(date, end - settled):
        ends, variance, rest = [], 0.0, []
        for side in (slice(max(date - width, 0), date), slice(settled, settled + width)):
            at = np.arange(end)[side] - (date + settled - 1) / 2
            design = np.column_stack([np.ones(len(at)), at]) / scales[side, None]
            response = (values[side] - values[date - 1]) / scales[side]
            inverse = _inverse(design.T @ design)
            line = inverse @ design.T @ response
            ends.append(line[0])
            variance += abs(float(inverse[0, 0]))
            rest.append(response - design @ line)
        residuals = np.concatenate(rest)
        if not np.abs(residuals).max() < 1e150:
            return False
        freedom = max(len(residuals) - 4, 1)
        persistence = persistence_factor(residuals)
        error = math.sqrt(
            variance * float(residuals @ residuals) / freedom * persistence * (1 + 12 / freedom)
        )
        gap = math.copysign(1.0, effect) * (ends[1] - ends[0])
        # Lines that disagree with shorter ones leave a gap in any curve.
        if gap > largest:
            return False
        if gap >= max(_ABRUPT * error, least):
            return True
        largest = min(largest, gap + 2.5 * error)
        width *= 2
    return False
