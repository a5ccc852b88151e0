"""A dating's cycles, carried on beyond its rows."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.inputs import Inputs
from offline.core.sample import Sample
from offline.seasonal.phases import Period, phases


@dataclass(frozen=True, eq=False)
class Decomposition:
    """At each usable row, the series is ``factor`` times ``adjusted``, plus ``offset``.

    ``adjusted`` is NaN in a row that was set aside. A period may be a fractional count of rows.
    """

    adjusted: Floats
    offset: Floats
    factor: Floats
    periods: tuple[Period | float, ...]


def cycles_ahead(
    parts: Decomposition, sample: Sample, inputs: Inputs, rows: Integers
) -> tuple[Floats, Floats]:
    """The offset and the factor at those ``rows`` of ``inputs``, which go on beyond the sample."""
    every = [_phases(inputs, period, sample.model.timezone) for period in parts.periods]
    known, ahead = np.array([parts.offset, parts.factor - 1]), np.zeros((2, len(rows)))
    for phase in sorted(every, key=np.max):
        seen, size = phase[sample.index], int(phase.max()) + 1
        counts = np.maximum(np.bincount(seen, minlength=size), 1)
        means = np.array([np.bincount(seen, each, size) / counts for each in known])
        known, ahead = known - means[:, seen], ahead + means[:, phase[rows]]
    return ahead[0], 1 + ahead[1]


def _phases(inputs: Inputs, period: Period | float, timezone: str | None) -> Integers:
    if not isinstance(period, float):
        return phases(inputs, period, timezone)[0]
    count = int(np.ceil(period)) * (4 if period % 1 else 1)
    return np.rint(np.arange(len(inputs.y)) / period * count).astype(np.int64) % count
