"""One series' path from observation to alarm: residual, rank, score, and every detector."""

import math

import numpy as np

from detectors.limits import STRIDE, WINDOW
from detectors.numerics.compiled import Floats, Record, inlined, lean
from detectors.online.dependence import discard_blocks, note_score
from detectors.online.dispatch import restart_all, update_all
from detectors.online.moves import empty_sums, note_departure
from detectors.online.residuals import recursive_residual
from detectors.online.scores import BINS, expected_score, rank_and_count
from detectors.online.selection import choose_model
from detectors.online.state import CENTRES, COEFFICIENTS, JUMP, NO_ALARM, Watchers, copy_of
from detectors.registry import NAMES

_DETECTORS = len(NAMES)

# Times, values, scales, and regressors one to a row.
Observations = tuple[Floats, Floats, Floats, Floats]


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
    is_new: bool,
) -> int:
    """Take one observation; return the detector that is furthest past its threshold, if any.

    One that is not new is being learnt again, and has already counted towards the records.
    """
    residual = recursive_residual(state, factor, vectors, time, value, scale, regressors)
    state.alarm_age += state.alarm_age > 0
    note_departure(state, time, value, scale, is_new or state.rows <= state.measures)
    if not math.isfinite(residual):
        state.score = math.nan
        return NO_ALARM
    low, high = rank_and_count(state.ranks, residual / state.noise)
    score, square = expected_score(low, high)
    state.residual, state.score, state.square = residual, score, square
    state.tied += (high - low - state.tied) * (1.0 / STRIDE)
    position = state.scored % (WINDOW + 1)
    window[0, position] = score
    for j in range(len(regressors)):
        window[1 + j, position] = regressors[j] - vectors[CENTRES, j]
    state.scored += 1
    update_all(plan, state, window)
    if is_new:
        note_score(state, score, square)

    ratios, loudest, highest = state.ratios, NO_ALARM, 1.0
    for detector in range(_DETECTORS):
        if ratios[detector] > highest:
            loudest, highest = detector, ratios[detector]
    return loudest


@lean
def _replay(
    plan: Record,
    state: Record,
    factor: Floats,
    vectors: Floats,
    window: Record,
    stretch: Observations,
    judged: int,
    quiet: int,
) -> None:
    state.rows, state.scored, state.outlier, state.tied = 0, 0, 0.0, 0.0
    state.alarm_age = 0
    discard_blocks(state)
    empty_sums(state.moves)
    for m in range(len(state.means)):
        state.means[m] = 0.0
    for i in range(BINS):
        state.ranks[i] = 0
    restart_all(state)
    times, values, scales, regressors = stretch
    for t in range(len(values)):
        time, value, scale = times[t], values[t], scales[t]
        observe(plan, state, factor, vectors, window, time, value, scale, regressors[t], False)
        if t < judged:
            state.scored = 0
        if t + 1 == min(max(judged, quiet), len(values)):
            restart_all(state)
    state.ratios[JUMP] = 0.0


def learn(
    plan: Record,
    watchers: Watchers,
    series: int,
    stretch: Observations,
    *,
    judged: int,
    quiet: int,
    trusted: int | None = None,
    measures: bool = False,
) -> None:
    """Start a series afresh from a stretch of its observations.

    The first ``judged`` count as evidence for no detector, and the first ``quiet`` for the rolling
    tests only. The model's shape is chosen on the first ``trusted``, by default all.
    With ``measures`` those are new to the series, and count towards its usual moves.
    """
    state, factor = watchers.states[series], watchers.factors[series]
    vectors, window = watchers.vectors[series], watchers.windows[series]
    choose_model(plan, state, vectors, *(np.ascontiguousarray(a[..., :trusted]) for a in stretch))
    factor[:] = vectors[COEFFICIENTS] = 0.0
    state["measures"] = len(stretch[1][:trusted]) * measures
    by_row = (*stretch[:3], stretch[3].T.copy())
    _replay(plan, state, factor, vectors, window, by_row, judged, quiet)


def still_fits(plan: Record, watchers: Watchers, series: int, stretch: Observations) -> bool:
    """Whether a fresh choice on this stretch would give much the same model."""
    state = watchers.states[series]
    trial = copy_of(state)
    choose_model(plan, trial, watchers.vectors[series].copy(), *stretch)
    return bool(
        all(trial[term] == state[term] for term in ("lags", "memory"))
        # A faint trend shows over the whole regime, though not within the history.
        and trial["trend"] <= state["trend"]
        and 0.67 * state["noise"] <= trial["noise"] <= 1.5 * state["noise"]
    )
