"""The probability of each date, from the likelihood of just the aspects that changed."""

from collections.abc import Collection

import numpy as np

from detectors.limits import MOST_LAGS
from detectors.numerics.compiled import Floats
from detectors.numerics.robust_scale import centre_and_spread
from detectors.numerics.spikes import CLIP, despiked
from offline.dating.probabilistic.coverage import normalise
from offline.dating.probabilistic.profile import split_log_likelihood
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# The dating window reaches this far back from the onset; the break itself is near its end.
_LOOK_BACK = 400
_SHORTEST_REGIME = 3
# A step with this log-likelihood gain dates the break, whatever else changed with it.
_DOMINANT = 20.0
_LARGE_STEP = 2.5  # in sd


def _filtered_step(reference: Reference, first: int, end: int) -> Floats:
    """The log-likelihood gain of a step at each date, seen through any lags.

    With lags a step is one large innovation and then small ones, so the first carries most weight.
    """
    noise, rows = float(reference.state["noise"]), end - first
    # Bounded, so that a change which arrives in stages is dated at its start and not its middle.
    bound = 2 * CLIP * reference.state["spread"]
    departures = despiked(reference.departures[:end], noise).clip(-bound, bound)
    errors = reference.whiten(departures)[first:]
    step = np.repeat([0.0, 1.0], [MOST_LAGS, rows])
    response = reference.whiten(step)[MOST_LAGS:]
    explained = np.correlate(errors, response, "full")[rows - 1 :] ** 2
    explained /= (response * response).cumsum()[::-1]
    explained[:_SHORTEST_REGIME] = explained[-_SHORTEST_REGIME:] = 0.0
    date = int(explained.argmax())
    variance = (errors[date:] @ errors[date:] - explained[date]) / (rows - date)
    gain: Floats = explained / (2 * max(variance, errors[: max(date, 2)].var(), 0.25 * noise**2))
    return gain


def date_probabilities(
    evidence: Evidence, reference: Reference, changed: Collection[str], end: int
) -> Floats:
    """A probability for each row of being the first of the new regime."""
    first = max(reference.rows - _LOOK_BACK, reference.earliest - _SHORTEST_REGIME, 0)
    probabilities = np.zeros(len(evidence.values))
    if "level" in changed:
        gain = _filtered_step(reference, first, end)
        date = int(gain.argmax())
        # Scores are the more robust, but they flatten a large step and spread one over the lags.
        is_large = 2 * gain[date] >= _LARGE_STEP**2 * (len(gain) - date)
        has_lags = reference.state["lags"] + reference.state["memory"] > 0
        if (is_large or has_lags) and (len(changed) == 1 or gain[date] >= _DOMINANT):
            probabilities[first:end] = normalise(gain)
            return probabilities
    response = reference.extended[first:end]
    columns = [np.ones(len(response))]
    if "dynamics" in changed:
        columns.append(np.concatenate([[0.0], response[:-1]]))
    moved = [j for j, name in enumerate(evidence.names) if name in changed]
    if moved:
        # Scores flatten a slope, so the innovations themselves are used, less their spikes.
        response = reference.innovations[first:end]
        centre, spread = centre_and_spread(reference.innovations[reference.rows : end])
        reach = CLIP * max(spread, 1.0)
        response = response.clip(min(centre, 0.0) - reach, max(centre, 0.0) + reach)
        columns.extend(evidence.regressors[moved, first:end])
    change = "coefficients"
    if "variance" in changed:
        change = "variance" if len(changed) == 1 else "both"
    likelihood = split_log_likelihood(response, np.array(columns).T, change, _SHORTEST_REGIME)
    if np.isfinite(likelihood).any():
        probabilities[first:end] = normalise(likelihood)
    else:
        probabilities[reference.rows] = 1.0
    return probabilities
