"""One residual far beyond every earlier one.

Ranks give a single observation bounded weight, so they miss a lone spike, and a step in a
persistent series, which leaves only one large residual. The statistic is the power to which the
record (in units of the noise) must be raised to reach the new residual. Heavy tails leave a high
record, and so demand more.
"""

import math

from detectors.numerics.compiled import Record, inlined

# About the record of a few thousand Gaussian residuals: a lower one is luck.
_LOWEST_RECORD = 3.5
# An old record fades, so that one absurd value does not blind the detector for good.
_FADE = 1.0 - 1.0 / 20_000
_ROWS_FOR_A_RECORD = 200


@inlined
def update_jump(state: Record, residual: float) -> float:
    """Update the record and return the statistic, which is 0 unless the record is broken."""
    size, record = abs(residual), state.largest
    if size <= record:
        state.largest = record * _FADE
        return 0.0
    state.largest = size
    if state.rows < _ROWS_FOR_A_RECORD or size <= _LOWEST_RECORD * state.noise:
        return 0.0
    return math.log(size / state.noise) / math.log(max(record / state.noise, _LOWEST_RECORD))
