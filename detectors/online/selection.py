"""Chooses a model for a stretch of a series: level, trend, regressors, lags and slow memory.

Every fit clips its residuals, so that spikes decide nothing. Regressors come one to a row, and
``scales`` holds each observation's relative noise (all ones for a series without a cycle).
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Record, inlined, kernel
from detectors.numerics.givens import solve
from detectors.numerics.least_squares import cross_products, dot, factorise
from detectors.numerics.robust_scale import centre_and_spread
from detectors.numerics.spikes import CLIP, write_winsorised
from detectors.online.state import (
    CENTRES,
    COEFFICIENTS,
    FROZEN,
    MEMORY_RATES,
    MOST_CHOSEN_LAGS,
    UNDECLARED,
)

# Leaving a term out costs false alarms, and keeping a needless one costs little, so the
# penalties (on the scale of a chi-square) are lighter than BIC's.
_LAG_PENALTY = 5.0
_MEMORY_PENALTY = 7.0
_INCUMBENT_BONUS = 3.0
_TREND_ENTERS, _TREND_STAYS = 12.0, 3.0
# With fewer rows than this, a lack of evidence is no reason to drop a term.
ENOUGH_TO_DROP = 400
_ENOUGH_TO_CHOOSE = 15
_DITHER = 0.7


@inlined
def remember(mean: float, rate: float, value: float, spread: float) -> float:
    """Move a running mean towards a value, no further than a spike should."""
    return mean + rate * min(max(value - mean, -CLIP * spread), CLIP * spread)


@kernel
def _fit_static(design: Floats, response: Floats, coefficients: Floats) -> Floats:
    """Huber regression by pseudo-observations; returns the clipped residuals.

    The last row of ``design`` is scratch space.
    """
    k, n = len(design) - 1, len(response)
    residuals, clipped = response.copy(), design[k]
    step = np.empty(k)
    for i in range(k):
        coefficients[i] = 0.0
    for _ in range(8):
        spread = write_winsorised(residuals, clipped)
        factor = factorise(cross_products(design), k)
        solve(factor, k, step)
        for i in range(k):
            change, column = step[i], design[i]
            coefficients[i] += change
            for t in range(n):
                residuals[t] -= change * column[t]
                clipped[t] -= change * column[t]
        if factor[k, k] >= 0.7 * n * spread * spread or spread == 0.0:
            break
    kept: Floats = clipped.copy()
    return kept


@kernel
def _dynamic_columns(noise: Floats, lags: int, memory: int, spread: float) -> Floats:
    """The running means, the lags, and last the series itself, over the rows that have them all."""
    columns = np.empty((memory + lags + 1, len(noise) - lags))
    # Both means in one loop, because each step waits on the last.
    quick = slow = 0.0
    for t in range(len(noise) if memory else 0):
        if t >= lags:
            columns[memory - 1, t - lags] = slow
            columns[0, t - lags] = quick
        quick = remember(quick, MEMORY_RATES[0], noise[t], spread)
        slow = remember(slow, MEMORY_RATES[1], noise[t], spread)
    for lag in range(lags + 1):
        target, source = columns[memory + (lag - 1 if lag else lags)], noise[lags - lag :]
        for t in range(len(target)):
            target[t] = source[t]
    return columns


@kernel
def _choose_dynamics(noise: Floats, spread: float, lags: int, memory: int) -> tuple[int, int]:
    """The lag order and number of running means with the best penalised fit."""
    # A bare constant as an argument would have the callee compiled again, for that value.
    most, slow = int(np.int64(MOST_CHOSEN_LAGS)), int(np.int64(len(MEMORY_RATES)))
    rows = len(noise) - most
    if spread == 0.0:
        return 0, 0
    if rows < _ENOUGH_TO_CHOOSE:
        return lags, memory
    gram = cross_products(_dynamic_columns(noise, most, slow, spread))
    total, last = gram[-1, -1], slow + most
    may_drop = len(noise) >= ENOUGH_TO_DROP
    # Removing a short stretch's mean or trend makes it look as if it swung back; that is no memory.
    wanders = gram[0, last] > 0.0
    best, choice = math.inf, (lags, memory)
    for m in range(slow, -1 if may_drop else memory - 1, -1):
        if m < slow:
            gram[m, m] = 0.0
        factor = factorise(gram, last)
        unexplained = total
        for i in range(slow):
            unexplained -= factor[i, i] * factor[i, last] ** 2
        for p in range(most + 1):
            if p:
                unexplained -= factor[slow + p - 1, slow + p - 1] * factor[slow + p - 1, last] ** 2
            cost = rows * math.log(max(unexplained / total, 1e-12))
            cost += _LAG_PENALTY * p + _MEMORY_PENALTY * m
            if p == lags and m == memory:
                cost -= _INCUMBENT_BONUS
            if cost < best and (may_drop or p >= lags) and (wanders or m <= memory):
                best, choice = cost, (p, m)
    return choice


@kernel
def _fit_dynamics(state: Record, noise: Floats, weights: Floats) -> float:
    """Write the weights of the running means and lags; return the long-run variance."""
    k = state.memory + state.lags
    state.noise = state.spread
    if k == 0 or len(noise) <= state.lags + k:
        for i in range(k):
            weights[i] = 0.0
        return dot(noise, noise) / len(noise)
    columns = _dynamic_columns(noise, state.lags, state.memory, state.spread)
    factor = factorise(cross_products(columns), k)
    solve(factor, k, weights)
    innovations, persistence = columns[k], 0.0
    for i in range(k):
        persistence += weights[i]
        for t in range(len(innovations)):
            innovations[t] -= weights[i] * columns[i, t]
    state.noise = centre_and_spread(innovations)[1]
    return float(factor[k, k] / len(innovations) / max(1.0 - persistence, 1e-3) ** 2)


@kernel
def _grid_step(values: Floats) -> float:
    """The smallest move of values that often repeat (counts, rounded readings); otherwise 0."""
    repeats, grid = 0, math.inf
    for t in range(2, len(values)):
        near, far = abs(values[t] - values[t - 1]), abs(values[t] - values[t - 2])
        repeats += (near == 0.0) + (far == 0.0)
        grid = min(grid, min(near or math.inf, far or math.inf))
    return grid if repeats >= 0.04 * len(values) and grid < math.inf else 0.0


@kernel
def choose_model(
    plan: Record,
    state: Record,
    vectors: Floats,
    times: Floats,
    values: Floats,
    scales: Floats,
    regressors: Floats,
) -> None:
    """Fit the stretch and write the model to ``state``, whose present shape is the incumbent.

    ``vectors`` receives each regressor's centre and slope, and the weights of the running means
    and lags.
    """
    n, count = len(values), len(regressors)
    centre, plain_spread = centre_and_spread(values)
    origin = span = 0.0
    for t in range(n):
        origin += times[t] / n
        span = max(span, abs(times[t] - times[0]))
    span = span or 1.0
    state.origin, state.span = origin, span
    design, response = np.empty((count + 3, n)), np.empty(n)
    weights, elapsed = design[0], design[count + 1]
    for t in range(n):
        weights[t] = 1.0 / scales[t]
        response[t] = (values[t] - centre) * weights[t]
        elapsed[t] = (times[t] - origin) / span * weights[t]
    for j in range(count):
        vectors[CENTRES, j] = centre_and_spread(regressors[j])[0]
        for t in range(n):
            design[1 + j, t] = (regressors[j, t] - vectors[CENTRES, j]) * weights[t]
    # Below this, differences are rounding.
    floor = 1e-13 * abs(centre) + 1e-7 * plain_spread + 1e-120
    floor += state.resolution
    leverage = dot(elapsed, elapsed)
    needed = _TREND_ENTERS
    if state.trend:
        needed = _TREND_STAYS if n >= ENOUGH_TO_DROP else 0.0
    if plan.trend == 1:
        needed = 0.0
    static = np.zeros(count + 2)
    lags, memory = state.lags, state.memory
    for trend in range(0 if plan.trend == 0 else 1, -1, -1):
        static[count + 1] = 0.0
        noise = _fit_static(design[: count + 2 + trend], response, static)
        evidence = static[count + 1] ** 2 * leverage
        if trend and evidence < 0.25 * needed * (dot(noise, noise) / n + floor * floor):
            continue
        spread = centre_and_spread(noise)[1]
        state.trend, state.spread = trend, max(spread, floor)
        state.lags, state.memory = plan.lags, 0
        if plan.lags == UNDECLARED:
            visible = spread if spread > floor else 0.0
            state.lags, state.memory = _choose_dynamics(noise, visible, lags, memory)
        if evidence >= needed * _fit_dynamics(state, noise, vectors[COEFFICIENTS]):
            break
    state.level, state.slope = centre + static[0], static[count + 1]
    state.noise = max(state.noise, 1e-3 * state.spread, floor)
    # Where residuals crowd (ties, a hard floor), their order would follow the drift of the
    # coefficients instead of the data. A little noise smooths that out.
    state.dither = max(min(_grid_step(values), 4.0 * state.spread), _DITHER * state.noise)
    if state.spread <= floor or count + state.trend + state.lags + state.memory == 0:
        # Nor must the caller's own rounding decide their order, where it is all the noise there is.
        state.dither = CLIP * state.resolution * (state.spread <= floor)
    for j in range(count):
        vectors[FROZEN, j] = static[1 + j]
