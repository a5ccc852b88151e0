"""The p-value of an alarm, from the observations after it alone.

Each aspect of the series (level, spread, dynamics, each regressor) has a score whose mean after
the alarm is compared with its mean in the reference. The observations that raised the alarm only
say which aspect, and which direction, gets half of the significance level.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from detectors.numerics.compiled import Floats, vectorised
from detectors.numerics.long_run import overlapping_batch_variance
from detectors.numerics.spikes import CLIP
from offline.verdict.case import LOOKS, Evidence
from offline.verdict.reference import Reference, normal_scores

_LEVEL, _FIRST_REGRESSOR = 0, 3
# Ties shrink the variance of scores, and make their tails far from normal.
_LEAST_VARIANCE = 0.5
_DISCOUNT_PER_ALARM, _MOST_DISCOUNT = 0.5, 4.0
_ROWS_TO_SEE_PERSISTENCE = 300


@dataclass(frozen=True, slots=True)
class Confirmation:
    """``support`` is the t statistic for the change that the alarm suggested."""

    p_value: float
    support: float
    is_slope: bool = False  # whether the strongest sign is on a regressor


@vectorised
def _moments(
    scores: Floats, rows: int, alarm: int, bandwidth: int
) -> tuple[float, float, float, float]:
    """About the mean of the first ``rows``: their variance and Bartlett's long-run variance, the
    sum from there to the alarm, and the sum after it."""
    mean = variance = until_alarm = later = 0.0
    for t in range(rows):
        mean += scores[t] / rows
    for t in range(rows):
        variance += (scores[t] - mean) ** 2 / rows
    for t in range(rows, alarm + 1):
        until_alarm += scores[t] - mean
    for t in range(alarm + 1, len(scores)):
        later += scores[t] - mean
    long_run = overlapping_batch_variance(scores[:rows], mean, bandwidth)
    return variance, long_run, until_alarm, later


def _aspect_scores(evidence: Evidence, reference: Reference) -> Floats:
    scores = reference.scores
    aspects = np.zeros((_FIRST_REGRESSOR + len(evidence.regressors), len(scores)))
    aspects[_LEVEL] = scores
    aspects[1] = normal_scores(np.abs(scores), reference.rows)
    aspects[2, 1:] = scores[1:] * scores[:-1]
    for j, regressor in enumerate(evidence.regressors, start=_FIRST_REGRESSOR):
        if (sd := regressor.std()) > 0:
            aspects[j] = scores * ((regressor - regressor.mean()) / sd).clip(-2.5, 2.5)
    return aspects


def _extrapolation(evidence: Evidence, reference: Reference) -> float:
    """What the errors in the reference's coefficients add to the variance of a later mean."""
    state = reference.state
    columns = list(evidence.regressors)
    if state["trend"]:
        columns.append(evidence.times)
    if state["lags"] + state["memory"]:
        columns.append(reference.departures.clip(-CLIP * state["spread"], CLIP * state["spread"]))
    total = 0.0
    for column in columns:
        old = column[: reference.rows]
        if (variance := old.var()) > 0:
            total += (column[evidence.alarm + 1 :].mean() - old.mean()) ** 2 / (variance * len(old))
    return total


def inflation(evidence: Evidence, reference: Reference) -> float:
    """How much to discount evidence, as a factor on its variance, where the model is in doubt.

    A series that keeps raising alarms fits no model, and a short reference understates persistence.
    """
    discount = 1.0 + _DISCOUNT_PER_ALARM * evidence.recent_alarms
    if reference.state["lags"] + reference.state["memory"]:
        discount += (_ROWS_TO_SEE_PERSISTENCE / reference.rows) ** 2
    return min(discount, _MOST_DISCOUNT)


def confirm(evidence: Evidence, reference: Reference) -> Confirmation:
    """Test for any change, allowing for the number of aspects and of looks."""
    n, later = reference.rows, len(evidence.values) - evidence.alarm - 1
    if later == 0:
        return Confirmation(1.0, 0.0)
    aspects = _aspect_scores(evidence, reference)
    bandwidth = max(min(later, n // 10), 1)
    moments = [_moments(scores, n, evidence.alarm, bandwidth) for scores in aspects]
    variance, long_run, until_alarm, after = np.array(moments).T
    variance = np.maximum(variance, _LEAST_VARIANCE)
    # A series' own wandering is ordinary; a wandering slope on a declared regressor is not.
    own = slice(_FIRST_REGRESSOR)
    variance[own] = np.maximum(variance[own], long_run[own])
    freedom = np.full(len(aspects), float(n))
    freedom[own] = 1.5 * n / bandwidth

    share = np.full(len(aspects), 1 / later + 1 / n)
    share[_LEVEL] += _extrapolation(evidence, reference)
    statistics = after / later / np.sqrt(variance * share)
    statistics /= np.sqrt(inflation(evidence, reference))
    hints = until_alarm / np.sqrt(variance)
    suspect = int(np.abs(hints).argmax())
    support = float(statistics[suspect] * np.sign(hints[suspect]))

    any_aspect = 2 * len(aspects) * stdtr(freedom, -np.abs(statistics)).min()
    p_value = len(LOOKS) * 2 * min(stdtr(freedom[suspect], -support), any_aspect)
    is_slope = bool(np.abs(statistics).argmax() >= _FIRST_REGRESSOR)
    return Confirmation(min(float(p_value), 1.0), support, is_slope)
