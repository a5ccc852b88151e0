"""The recursive residual of one observation under a series' chosen model, resistant to spikes."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined
from detectors.numerics.givens import rotate_in, solve
from detectors.numerics.spikes import CLIP
from detectors.online.selection import remember
from detectors.online.state import CENTRES, COEFFICIENTS, FROZEN, MEMORY_RATES, ROW

# In spreads. Anything further is as surprising, and would cost the recursion its digits.
_FURTHEST = 1e6


@inlined
def uniform_at(position: int) -> float:
    """Noise in (-0.5, 0.5) that depends on the position alone, so replays agree (SplitMix64)."""
    bits = np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53 - 0.5


@inlined
def _advance(state: Record, departure: float) -> None:
    for lag in range(state.lags - 1, 0, -1):
        state.recent[lag] = state.recent[lag - 1]
    state.recent[0] = departure
    for m in range(state.memory):
        state.means[m] = remember(state.means[m], MEMORY_RATES[m], departure, state.spread)


@inlined
def recursive_residual(
    state: Record,
    factor: Floats,
    vectors: Floats,
    time: float,
    value: float,
    scale: float,
    regressors: Floats,
) -> float:
    """Learn from the observation and return its residual; NaN while coefficients are unknown."""
    count = len(regressors)
    state.rows += 1
    if count + state.trend + state.lags + state.memory == 0:
        # Re-centring every earlier residual on the newest mean would leave the ranks as they are.
        state.departure = (value - state.level) / scale
        return float(state.departure + (state.dither and state.dither * uniform_at(state.rows)))

    weight = 1.0 / scale
    elapsed = (time - state.origin) / state.span
    departure = value - state.level - state.slope * elapsed
    row, coefficients = vectors[ROW], vectors[COEFFICIENTS]
    row[0] = weight
    for j in range(count):
        centred = regressors[j] - vectors[CENTRES, j]
        departure -= vectors[FROZEN, j] * centred
        row[1 + j] = centred * weight
    departure = min(max(departure * weight, -_FURTHEST * state.spread), _FURTHEST * state.spread)
    state.departure = departure
    row[1 + count] = elapsed * weight
    first_lag = 1 + count + state.trend + state.memory
    for m in range(state.memory):
        row[first_lag - state.memory + m] = state.means[m]
    for lag in range(state.lags):
        row[first_lag + lag] = state.recent[lag]
    k = first_lag + state.lags
    if state.rows <= state.lags:
        _advance(state, departure)
        return math.nan

    error = departure
    for i in range(k):
        error -= coefficients[i] * row[i]
    if state.outlier and state.lags:
        # The last outlier was a spike if the series did not follow it; then it must not echo.
        echo = coefficients[first_lag] * state.outlier
        if abs(error + echo) < abs(error):
            error += echo
            state.recent[0] -= state.outlier
            row[first_lag] = state.recent[0]
    limit = CLIP * (state.noise + 0.3 * state.dither)
    settled = state.rows > 3 * k
    state.outlier = error if settled and abs(error) > limit else 0.0
    excess = abs(error) / limit if settled else abs(departure) / (CLIP * state.spread)
    trust = 1.0 if excess <= 1.0 else 1.0 / (excess * excess)
    row[k] = departure
    residual = rotate_in(factor, row, k, trust)
    solve(factor, k, coefficients)
    _advance(state, departure)
    if trust < 1.0:
        residual /= math.sqrt(trust)
    return float(residual + state.dither * uniform_at(state.rows))
