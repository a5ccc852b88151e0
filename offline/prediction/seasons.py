"""A dating's cycles, carried on beyond its rows."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.inputs import Inputs
from offline.core.regression import least_squares
from offline.core.sample import Sample
from offline.seasonal.phases import Period, phases

_MOST_HARMONICS = 20


@dataclass(frozen=True, eq=False)
class Decomposition:
    """At each usable row, the series is ``factor`` times ``adjusted``, plus ``offset``.

    ``adjusted`` is NaN in a row that was set aside. ``periods`` start with the shortest.
    """

    adjusted: Floats
    offset: Floats
    factor: Floats
    periods: tuple[Period | float, ...]


def cycles_ahead(
    parts: Decomposition, sample: Sample, inputs: Inputs, rows: Integers
) -> tuple[Floats, Floats]:
    """The offset and the factor at those ``rows`` of ``inputs``, which go on beyond the sample."""
    known, ahead = np.array([parts.offset, parts.factor - 1]), np.zeros((2, len(rows)))
    for period in parts.periods:
        if isinstance(period, float) and period % 1:
            shape = _harmonics(known, sample.index, period, len(inputs.y))
        else:
            whole = int(period) if isinstance(period, float) else period
            phase, count = phases(inputs, whole, sample.model.timezone)
            counts = np.maximum(np.bincount(phase[sample.index], minlength=count), 1)
            shape = np.array([np.bincount(phase[sample.index], each, count) for each in known])
            shape = (shape / counts)[:, phase]
        known, ahead = known - shape[:, sample.index], ahead + shape[:, rows]
    return ahead[0], 1 + ahead[1]


def _harmonics(known: Floats, index: Integers, period: float, n: int) -> Floats:
    """A period that is no whole number of rows never brings the same phase twice."""
    orders = np.arange(min(int(period / 2), _MOST_HARMONICS) + 1)
    angles = 2 * np.pi * np.outer(np.arange(n), orders) / period
    columns = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])
    return np.array([columns @ least_squares(each, columns[index]).coefficients for each in known])
