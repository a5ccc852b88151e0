"""Whether a confirmed change is any larger than the series' usual wandering.

A young regime is too short to show slow movement, so one small break would lead to another. The
yardstick here spans earlier regimes too. It is a median, which a few real breaks do not move.
"""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import persistence_factor
from detectors.numerics.robust_scale import NORMAL_50
from offline.verdict.case import Evidence, Shift
from offline.verdict.reference import Reference

_BLOCK, _STRIDE, _ROWS_APART, _FEWEST_ROWS = 30, 5, 60, 200
# Only variance beyond chance counts: this many standard errors, times one error's relative size.
_ALLOWANCE = 6.0
_STANDS_OUT = 4.0


def _excess_sd(statistics: Floats, expected_variance: float) -> float:
    lag = _ROWS_APART // _STRIDE
    changes = statistics[lag:] - statistics[:-lag]
    variance = (np.median(np.abs(changes - np.median(changes))) / NORMAL_50) ** 2 / 2
    allowance = 1.0 + _ALLOWANCE * (_BLOCK / _STRIDE / len(changes)) ** 0.5
    return float(max(variance - allowance * expected_variance, 0.0) ** 0.5)


def stands_out(evidence: Evidence, reference: Reference, shifts: tuple[Shift, ...]) -> bool:
    """True if any one of the shifts is beyond what the level or the noise does anyway."""
    past = np.concatenate([evidence.earlier, evidence.values[: reference.rows]])
    if len(past) < _FEWEST_ROWS or evidence.names:
        return True
    blocks = np.lib.stride_tricks.sliding_window_view(past, _BLOCK)[::_STRIDE]
    roughness = np.abs(np.diff(blocks)).mean(axis=1)
    persistence = persistence_factor(reference.departures[: reference.rows])
    noise = float(np.median(blocks.var(axis=1))) * persistence
    level = _excess_sd(blocks.mean(axis=1), noise / _BLOCK)
    spread = _excess_sd(np.log(roughness + 0.01 * roughness.mean() + 1e-300), 1 / _BLOCK)

    def is_beyond(shift: Shift) -> bool:
        if shift.aspect == "variance":
            low, high = sorted((shift.before, shift.after))
            return bool(high >= low * np.exp(_STANDS_OUT * spread))
        if shift.aspect == "dynamics":
            return len(shifts) == 1 and spread == 0.0
        return abs(shift.effect) >= _STANDS_OUT * level

    return any(map(is_beyond, shifts))
