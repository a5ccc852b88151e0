"""The probability of each date, from the likelihood of just the aspects that changed."""

from collections.abc import Collection

import numpy as np

from detectors.compiled import Floats
from detectors.moments import centre_and_spread
from detectors.selection import CLIP
from offline.dating.probabilistic.coverage import normalise
from offline.dating.probabilistic.profile import split_log_likelihood
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# The dating window reaches this far back from the onset; the break itself is near its end.
_LOOK_BACK = 400
_SHORTEST_REGIME = 3


def date_probabilities(
    evidence: Evidence, reference: Reference, changed: Collection[str], end: int
) -> Floats:
    """A probability for each row of being the first of the new regime."""
    first = max(reference.rows - _LOOK_BACK, 0)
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
    probabilities = np.zeros(len(evidence.values))
    if np.isfinite(likelihood).any():
        probabilities[first:end] = normalise(likelihood)
    else:
        probabilities[reference.rows] = 1.0
    return probabilities
