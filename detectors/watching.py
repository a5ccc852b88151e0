"""One series' path from observation to alarm: residual, rank, score, and every detector."""

import math

import numpy as np

from detectors.compiled import Floats, Record, inlined, kernel
from detectors.residuals import recursive_residual
from detectors.scores import BINS, expected_score, rank_and_count
from detectors.selection import choose_model
from detectors.state import (
    CENTRES,
    COEFFICIENTS,
    CUSUM,
    CUSUMSQ,
    HANSEN,
    JUMP,
    NAMES,
    NO_ALARM,
    NYBLOM,
    STRIDE,
    WINDOW,
    Watchers,
)
from detectors.statistics.cusum import update_cusum
from detectors.statistics.cusumsq import update_cusumsq
from detectors.statistics.jump import update_jump
from detectors.statistics.stability import stability_statistics, window_columns

# The rolling tests' thresholds assume continuous scores, so they rest while most are ties.
_MOST_TIED = 0.4
_DETECTORS = len(NAMES)


@kernel
def _roll(plan: Record, state: Record, window: Record) -> None:
    state.ratios[NYBLOM] = state.ratios[HANSEN] = 0.0
    if state.tied > _MOST_TIED or min(plan.thresholds[NYBLOM], plan.thresholds[HANSEN]) == math.inf:
        return
    columns = window_columns(window, state.scored)
    individual = np.empty(len(columns))
    nyblom, joint = stability_statistics(columns, individual)
    state.ratios[NYBLOM] = nyblom / plan.thresholds[NYBLOM]
    state.ratios[HANSEN] = joint / plan.thresholds[HANSEN]
    for statistic in individual:
        state.ratios[HANSEN] = max(state.ratios[HANSEN], statistic / plan.hansen_single)


@inlined
def observe(
    plan: Record,
    state: Record,
    factor: Floats,
    vectors: Floats,
    window: Record,
    time: float,
    value: float,
    scale: float,
    regressors: Floats,
) -> int:
    """Take one observation; return the detector that is furthest past its threshold, if any."""
    residual = recursive_residual(state, factor, vectors, time, value, scale, regressors)
    if not math.isfinite(residual):
        state.score = math.nan
        return NO_ALARM
    low, high = rank_and_count(state.ranks, residual / state.noise)
    score, square = expected_score(low, high)
    state.score = score
    state.tied += (high - low - state.tied) * (1.0 / STRIDE)
    ratios = state.ratios
    ratios[CUSUM] = update_cusum(state.level_sums, score) / plan.thresholds[CUSUM]
    ratios[CUSUMSQ] = update_cusumsq(state.variance_sums, square) / plan.thresholds[CUSUMSQ]
    ratios[JUMP] = update_jump(state, residual) / plan.thresholds[JUMP]

    position = state.scored % (WINDOW + 1)
    window[0, position] = score
    for j in range(len(regressors)):
        window[1 + j, position] = regressors[j] - vectors[CENTRES, j]
    state.scored += 1
    if state.scored % STRIDE == 1 and state.scored > WINDOW // 2:
        _roll(plan, state, window)

    loudest, highest = NO_ALARM, 1.0
    for detector in range(_DETECTORS):
        if ratios[detector] > highest:
            loudest, highest = detector, ratios[detector]
    return loudest


@kernel
def _silence(state: Record) -> None:
    state.level_sums[:] = 0.0
    state.variance_sums[:] = 0.0
    state.ratios[:] = 0.0
    state.scored = 0


@kernel
def learn(
    plan: Record,
    watchers: Watchers,
    series: int,
    times: Floats,
    values: Floats,
    scales: Floats,
    regressors: Floats,
    judged: int,
) -> None:
    """Start a series afresh from a stretch of its observations.

    The first ``judged`` of them teach the model but count as evidence for no detector.
    """
    state, factor = watchers.states[series], watchers.factors[series]
    vectors, window = watchers.vectors[series], watchers.windows[series]
    choose_model(plan, state, vectors, times, values, scales, regressors)
    state.rows, state.outlier, state.tied = 0, 0.0, 0.0
    factor[:] = 0.0
    vectors[COEFFICIENTS] = 0.0
    state.means[:] = 0.0
    for i in range(BINS):
        state.ranks[i] = 0
    _silence(state)
    row = np.empty(len(regressors))
    for t in range(len(values)):
        for j in range(len(row)):
            row[j] = regressors[j, t]
        observe(plan, state, factor, vectors, window, times[t], values[t], scales[t], row)
        if t < judged:
            _silence(state)
    state.ratios[JUMP] = 0.0


@kernel
def still_fits(
    plan: Record,
    watchers: Watchers,
    series: int,
    times: Floats,
    values: Floats,
    scales: Floats,
    regressors: Floats,
) -> bool:
    """Whether a fresh choice on this stretch would give much the same model."""
    state, trial = watchers.states[series], watchers.states[series : series + 1].copy()
    fresh = trial[0]
    choose_model(plan, fresh, watchers.vectors[series].copy(), times, values, scales, regressors)
    return bool(
        (fresh.lags, fresh.memory, fresh.trend) == (state.lags, state.memory, state.trend)
        and 0.67 * state.noise <= fresh.noise <= 1.5 * state.noise
        and (fresh.dither > 0.0) == (state.dither > 0.0)
    )
