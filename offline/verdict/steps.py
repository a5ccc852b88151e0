"""Finds a lasting move of the level from the values themselves, by the series' own usual moves.

In a series that wanders, lags explain nearly anything, and ranks cannot tell a record from a
catastrophe. This is the second opinion, which needs neither.
"""

import math

import numpy as np
from scipy.special import stdtr

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import persistence_factor
from detectors.online.moves import SPANS
from offline.dating.probabilistic.coverage import coverage_interval, normalise
from offline.verdict.abruptness import is_abrupt
from offline.verdict.case import INTERVAL_LEVEL, Confirmed, Evidence, Shift
from offline.verdict.materiality import is_large_enough, is_trifle, may_be_gradual
from offline.verdict.moves import Moves, has_plain_trend, needed_ratio
from offline.verdict.reference import Reference
from offline.verdict.shape import TIE, compare_shapes

# Of the move: how much must remain in the latest rows.
_REMAINS = 0.6
# Of the move: the level has come to rest if it has gone on by less than this since.
_AT_REST = 0.25
# A usual move is about this many standard errors.
_USUAL, _FREEDOM = 3.0, 20
# The rates at which a wandering level may follow the values, of which the likeliest is taken.
_RATES = (0.0, 0.03, 0.1, 0.3, 0.6, 1.0)


def _step_fits(centred: Floats, weights: Floats, rate: float) -> tuple[Floats, Floats, float]:
    """For a step at each row, its product with the forecast errors and its norm; and their norm."""
    errors, level = centred.tolist(), float(centred[:4].mean()) if rate else 0.0
    for t, value in enumerate(errors):
        errors[t] = value - level
        level += rate * errors[t]
    products, norms = (weights * errors).tolist(), weights.tolist()
    total = float(np.dot(products, errors))
    for t in range(len(errors) - 2, -1, -1):
        products[t] += (1 - rate) * products[t + 1]
        norms[t] += (1 - rate) ** 2 * norms[t + 1]
    sizes = np.array(norms)
    return np.array(products), sizes if rate else sizes * (1 - sizes / sizes[0]), total


def _date_likelihood(values: Floats, weights: Floats, sign: float, span: int) -> Floats:
    """The log-likelihood of a step at each row of a level that wanders under noise."""
    best, best_misfit = np.zeros(len(values)), math.inf
    centred = values - np.average(values, weights=weights)
    # A step that shows only over a longer span is no sharper than the level's own swings.
    for rate in _RATES if span == SPANS[0] else (0.0,):
        # Generalised least squares under a first-order moving average of the differences.
        products, norms, total = _step_fits(centred, weights, rate)
        explained = np.maximum(sign * products, 0.0) ** 2 / np.maximum(norms, 1e-9)
        misfit = float(total - explained.max()) * (1 + rate / len(values) * 10)
        if misfit < best_misfit:
            best, best_misfit = (
                explained * len(values) / (2 * misfit + 1e-9 * explained.max() + 1e-300),
                misfit,
            )
    return best


def lasting_step(evidence: Evidence, reference: Reference, whole: Moves) -> Confirmed | None:
    """The step that stands out most, if it has lasted and the level has come to rest.

    ``whole`` is the move from the reference to all the rows after it.
    """
    n, shortest = len(evidence.values), evidence.lasting_after * 2 // 3
    first = max(
        min(evidence.onset, evidence.alarm - evidence.lasting_after) - 64, reference.earliest, 8
    )
    rough, span, ratio, sign = whole.largest(first, n - shortest)
    if ratio < needed_ratio(evidence):
        return None
    low, high = max(rough - 2 * span, 0), min(rough + 2 * span, n)
    window = slice(max(low, rough - 200), min(high, rough + 200))
    likelihood = np.full(n, -np.inf)
    likelihood[window] = _date_likelihood(
        whole.linearised(window), evidence.scales[window] ** -2, sign, span
    )
    likelihood[: max(rough - span, 2)] = likelihood[min(rough + span, n - 2) :] = -np.inf
    probabilities = normalise(likelihood)
    date = int(probabilities.argmax())
    if n - date < shortest:
        return None
    moves = Moves(evidence, reference, date, date, n)
    if (ratio := moves.level_ratio()) < needed_ratio(evidence):
        return None
    before, (early, late, latest) = moves.mean(date - span, date), moves.means_after()
    # The end of an excursion only undoes what raised the alarm.
    onset = min(max(evidence.onset, 1), date)
    remains = min((latest - old) * sign for old in (before, moves.mean(onset - span, onset)))
    if remains < _REMAINS * abs(early - before):
        return None
    effect = moves.mean(date, n) - before
    if not reference.state["lags"] + reference.state["memory"]:
        # Noise that has only now become persistent makes moves that its past says nothing of.
        new = reference.without_spikes[date:]
        if abs(new.mean()) < _USUAL * new.std() * (persistence_factor(new) / len(new)) ** 0.5:
            return None
    abrupt = is_abrupt(evidence, reference, date, date, n, effect)
    if (
        not is_large_enough(evidence, effect)
        or is_trifle(evidence, date, effect)
        or not (abrupt or may_be_gradual(evidence, date, effect))
    ):
        return None
    is_at_rest = (late - early) * sign < _AT_REST * abs(effect)
    if not (abrupt or (is_at_rest and ratio > 2 * needed_ratio(evidence))):
        # A ramp looks much like a step at first.
        if not (evidence.look or evidence.is_last_look):
            return None
        if (shape := compare_shapes(evidence, reference)).ramps.max() > shape.step - TIE:
            return None
    after = float(np.average(evidence.values[date:], weights=evidence.scales[date:] ** -2))
    start, end = coverage_interval(probabilities, INTERVAL_LEVEL)
    return Confirmed(
        date=date,
        settled=moves.settled_at(effect),
        end=n,
        interval=(min(start, date), max(end, date)),
        probabilities=probabilities,
        shifts=(Shift("level", after - effect, after, effect),),
        p_value=float(2 * stdtr(_FREEDOM, -_USUAL * ratio)),
        is_abrupt=abrupt,
        is_on_trend=has_plain_trend(evidence, reference),
    )
