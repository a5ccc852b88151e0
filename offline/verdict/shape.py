"""Whether the mean stepped, began to drift, or was drifting all along; and where it settled."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import persistence_factor
from detectors.numerics.spikes import despiked
from offline.dating.partition import optimal_partitions
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# A step must be this much likelier than a ramp, as a logarithm, unless it is abrupt.
TIE = 0.5
_SHORTEST_PLATEAU = 5
# A later step must stand out this far (as a chi-square) to be told from the first one's noise.
_LATER_STEP = 40.0


@dataclass(frozen=True, slots=True)
class Shape:
    """Log-likelihood gains over the old regime: ``ramps`` has one for each first row."""

    step: float
    line: float
    ramps: Floats


def _detrended(series: Floats) -> Floats:
    line = np.linspace(-1.0, 1.0, len(series))
    rest: Floats = series - line * (line @ series) / (line @ line)
    return rest


def _tail_sums(series: Floats) -> Floats:
    return series[::-1].cumsum()[::-1]


def compare_shapes(evidence: Evidence, reference: Reference) -> Shape:
    """Fit a step and a ramp at every date, and one line, beside the old regime's own terms."""
    spread = float(reference.state["spread"])
    series = despiked(reference.departures, spread)
    n = len(series)
    times = (evidence.times - evidence.times[-1]) / max(np.ptp(evidence.times), 1e-9)
    line = times - times.mean()
    line /= max(float(np.linalg.norm(line)), 1e-12)
    basis = [np.full(n, n**-0.5), line] if reference.state["trend"] else [np.full(n, n**-0.5)]
    old = series[: reference.rows]
    for column in basis:
        series = series - (column @ series) * column
    # A ramp rises from the last row of the old regime.
    knots, rows = np.concatenate([times[:1], times[:-1]]), np.arange(n, 0, -1.0)

    def along_ramps(column: Floats) -> Floats:
        products: Floats = _tail_sums(column * times) - knots * _tail_sums(column)
        return products

    step_norms = rows - sum(_tail_sums(column) ** 2 for column in basis)
    ramp_norms = along_ramps(times) - knots * (_tail_sums(times) - knots * rows)
    ramp_norms -= sum(along_ramps(column) ** 2 for column in basis)
    steps = _tail_sums(series) ** 2 / np.maximum(step_norms, 1e-6)
    ramps = along_ramps(series) ** 2 / np.maximum(ramp_norms, 1e-12)
    earliest = max(reference.earliest, 3)
    steps[:earliest] = ramps[:earliest] = ramps[-3:] = 0.0
    unexplained = (series @ series - max(steps.max(), ramps.max())) / n
    lately = series[int(steps.argmax()) :]
    persistence = persistence_factor(old)
    if len(lately) > 2 * _SHORTEST_PLATEAU:
        persistence = max(persistence, persistence_factor(_detrended(lately)))
    scale = 2 * max(unexplained, 0.25 * spread**2) * persistence
    return Shape(steps.max() / scale, (line @ series) ** 2 / scale, ramps / scale)


def later_steps(evidence: Evidence, reference: Reference, date: int) -> tuple[int, ...]:
    """Further steps after the first, by Bai-Perron: a change may arrive in stages."""
    spread = float(reference.state["spread"])
    # About the new level, or each change in a cycle's noise scale would look like a step.
    weights = 1 / evidence.scales[date:]
    series = reference.departures[date:]
    series = despiked(series - weights * (weights @ series) / (weights @ weights), spread)
    n = len(series)
    if n < 3 * _SHORTEST_PLATEAU:
        return ()
    fits = optimal_partitions(series, np.ones((n, 1)), 2, _SHORTEST_PLATEAU)
    persistence = persistence_factor(reference.departures[: reference.rows])
    penalty = _LATER_STEP * max(fits.rss[-1] / n, spread**2) * persistence
    count = int(np.argmin(np.array(fits.rss) + penalty * np.arange(len(fits.rss))))
    return tuple(date + index for index in fits.indices[count])
