"""Fits the regime before an alarm, and expresses every row as a departure from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detectors.limits import MOST_LAGS
from detectors.numerics.compiled import Floats, Integers, Record, kernel
from detectors.numerics.medians import median
from detectors.numerics.spikes import CLIP, despiked
from detectors.online.residuals import uniform_at
from detectors.online.scores import expected_score
from detectors.online.selection import choose_model, remember
from detectors.online.state import CENTRES, COEFFICIENTS, FROZEN, MEMORY_RATES, copy_of
from offline.verdict.case import Evidence

# Innovations closer than this share of the noise are tied, as they are in the live histogram.
_TIE = 1 / 64
# In spreads: near enough that no sum of squares overflows.
_FURTHEST = 1e30


@dataclass(frozen=True)
class Reference:
    """The old regime, fitted to the first ``rows`` rows; the arrays cover all rows."""

    rows: int
    # No break is dated before this row: a change needs some old regime to differ from.
    earliest: int
    state: Record
    slopes: Floats
    weights: Floats  # of the running means, then the lags
    fitted: Floats  # the level and trend
    departures: Floats  # from the level, trend and regressors
    innovations: Floats  # the same less their own past, in units of the noise
    scores: Floats
    # Ranks cannot tell a record from a catastrophe; these scores go on growing, slowly.
    extended: Floats

    @cached_property
    def without_spikes(self) -> Floats:
        """The departures. Where most are equal, as in sparse counts, the others set the scale."""
        old = self.departures[: self.rows]
        others = np.abs(old - median(old))
        others = others[others > 0]
        sparse = median(others) if 3 < len(others) < len(old) / 2 else 0.0
        return despiked(self.departures, max(float(self.state["noise"]), float(sparse)))

    def whiten(self, series: Floats) -> Floats:
        """Apply the old regime's autoregressive filter."""
        return _filter(self.state, self.weights, series, False)


@kernel
def _filter(state: Record, weights: Floats, series: Floats, is_gated: bool) -> Floats:
    """One-step errors. With the gate, a row far from its forecast does not enter later ones.

    Otherwise the lags would follow a step at once and make it look like a spike, and a spike
    would echo. The gate widens as the forecast ages, so an ordinary path is picked up again.
    """
    errors = np.empty(len(series))
    recent, means = np.zeros(MOST_LAGS), np.zeros(len(MEMORY_RATES))
    widest, age = max(state.spread / state.noise, 1.0), 1
    for t in range(len(series)):
        forecast = 0.0
        for m in range(state.memory):
            forecast += weights[m] * means[m]
        for lag in range(state.lags):
            forecast += weights[state.memory + lag] * recent[lag]
        value = series[t]
        width = widest if t < state.lags else min(math.sqrt(age), widest)
        errors[t] = (value - forecast) / width
        if is_gated and abs(errors[t]) > CLIP * state.noise and t >= state.lags:
            # Bounded, because a fit on a few odd rows can be explosive.
            reach = max(abs(value), CLIP * state.spread)
            value, age = min(max(forecast, -reach), reach), age + 1
        else:
            age = 1
        for lag in range(state.lags - 1, 0, -1):
            recent[lag] = recent[lag - 1]
        recent[0] = value
        for m in range(state.memory):
            bound = state.spread if is_gated else math.inf
            means[m] = remember(means[m], MEMORY_RATES[m], value, bound)
    return errors


@kernel
def _scores_in_order(values: Floats, order: Integers, rows: int) -> Floats:
    scores, first, below = np.empty(len(values)), 0, 0
    while first < len(values):
        end, through = first + 1, below + (order[first] < rows)
        while end < len(values) and values[order[end]] == values[order[first]]:
            end, through = end + 1, through + (order[end] < rows)
        score = expected_score(below / (rows + 1), (through + 1) / (rows + 1))[0]
        for place in range(first, end):
            scores[order[place]] = score
        first, below = end, through
    return scores


@kernel
def _standardise(innovations: Floats, dither: float, noise: float) -> None:
    for t in range(len(innovations)):
        size = min(max((innovations[t] + dither * uniform_at(t)) / noise, -_FURTHEST), _FURTHEST)
        innovations[t] = np.rint(size / _TIE) * _TIE


@kernel
def _extend(scores: Floats, innovations: Floats, rows: int) -> Floats:
    low, high, extended = math.inf, -math.inf, scores.copy()
    for t in range(rows):
        low, high = min(low, innovations[t]), max(high, innovations[t])
    for t in range(rows, len(scores)):
        beyond = innovations[t] - min(max(innovations[t], low), high)
        size = math.log1p(abs(beyond) / max(0.5 * (high - low), 3.0))
        extended[t] += math.copysign(min(size, 3.0), beyond)
    return extended


def normal_scores(values: Floats, rows: int) -> Floats:
    """The normal score of each value among the first ``rows`` of them."""
    return _scores_in_order(values, values.argsort(), rows)


def fit_reference(evidence: Evidence, rows: int) -> Reference:
    """Choose and fit a model on the first ``rows`` rows."""
    state, count = copy_of(evidence.state), len(evidence.regressors)
    if (evidence.values[:rows] == evidence.values[0]).all():
        # A constant has no scale of its own; the later rows lend it one.
        state["resolution"] = max(state["resolution"], 1e-9 * np.ptp(evidence.values))
    vectors = np.zeros((4, count + MOST_LAGS))
    choose_model(
        evidence.plan,
        state,
        vectors,
        evidence.times[:rows],
        evidence.values[:rows],
        evidence.scales[:rows],
        evidence.regressors[:, :rows].copy(),
    )
    elapsed = (evidence.times - state["origin"]) / state["span"]
    fitted = state["level"] + state["slope"] * elapsed
    departures = evidence.values - state["level"] - state["slope"] * elapsed
    slopes, weights = vectors[FROZEN, :count], vectors[COEFFICIENTS]
    if count:
        centred = evidence.regressors - vectors[CENTRES, :count, None]
        departures -= slopes @ centred
        departures -= _effect_of_newcomers(centred, departures, rows)
    furthest = _FURTHEST * state["spread"]
    departures = (departures / evidence.scales).clip(-furthest, furthest)
    state["noise"] = math.hypot(state["noise"], 0.3 * state["dither"])
    innovations = _filter(state, weights, departures, True)
    _standardise(innovations, state["dither"], state["noise"])
    scores = normal_scores(innovations, rows)
    extended = _extend(scores, innovations, rows)
    earliest = min(evidence.lasting_after, rows // 2)
    return Reference(
        rows, earliest, state, slopes, weights, fitted, departures, innovations, scores, extended
    )


def _effect_of_newcomers(centred: Floats, departures: Floats, rows: int) -> Floats | float:
    """A regressor that first moves after the reference has no old slope to depart from."""
    is_new = ~centred[:, :rows].any(axis=1) & centred.any(axis=1)
    if not is_new.any():
        return 0.0
    design = np.column_stack([np.arange(len(departures)) >= rows, *centred[is_new]])
    effect: Floats = design[:, 1:] @ np.linalg.lstsq(design, departures)[0][1:]
    return effect
