"""The likelihood of each date of each break, given the breaks beside it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.rules import certain_dates
from offline.dating.auto.segmentation.search import date_gains
from offline.dating.probabilistic.profile import split_log_likelihood
from offline.seasonal.shapes import running_sums

# Up to this root the rows are independent enough to date a mean and a variance in one likelihood.
SLIGHT_PERSISTENCE = 0.3


@dataclass(frozen=True, eq=False)
class Dates:
    """``edges`` are the breaks and both ends. One break's ``probabilities`` follow the last one's.

    Those of a break cover the rows between its neighbours, and begin at its entry in ``offsets``.
    """

    edges: Integers
    offsets: Integers
    probabilities: Floats

    def intervals(self, level: float) -> Integers:
        """For each break, the first and last row that leave at most half the rest on each side."""
        sums = running_sums(self.probabilities)
        tail, origins = (1 - level) / 2, self.edges[:-2] - self.offsets[:-1] - 1
        first = np.searchsorted(sums, sums[self.offsets[:-1]] + tail, side="right") + origins
        last = np.searchsorted(sums, sums[self.offsets[1:]] - tail) + origins
        breaks = self.edges[1:-1]
        return np.column_stack([np.minimum(first, breaks), np.maximum(last, breaks)])

    def among(self, kept: Integers, n: int) -> Iterator[Floats]:
        """For each break, the probability of each of ``n`` rows, of which these were searched."""
        for i, (start, stop) in enumerate(pairwise(self.offsets)):
            everywhere = np.zeros(n)
            everywhere[kept[self.edges[i] : self.edges[i + 2]]] = self.probabilities[start:stop]
            yield everywhere


def date_breaks(found: Explanation) -> tuple[Explanation, Dates]:
    """The dates. Breaks of variance were placed by ranks, and move to their likeliest row."""
    certain = {*certain_dates(found), found.problem.n - found.newest}
    is_joint = found.fit.terms.rho < SLIGHT_PERSISTENCE
    movable = {*found.variance_only, *(found.variance_too if is_joint else ())} - certain
    before, own = found.breaks, {}
    edges = np.array([0, *before, found.problem.n])
    for i in np.searchsorted(before, sorted(movable)).tolist():
        start, at, stop = edges[i : i + 3].tolist()
        if np.isfinite((likelihood := _log_likelihood(found, start, at, stop)).max()):
            edges[i + 1] = start + likelihood.argmax()
        own[i] = likelihood
    after = edges[1:-1].tolist()
    offsets = np.concatenate([[0], np.cumsum(edges[2:] - edges[:-2])])
    likelihoods = date_gains(found.problem, found.fit.terms, after) / 2
    for i in {*own, *np.flatnonzero(np.isin(before, [*certain])).tolist()}:
        part = likelihoods[offsets[i] : offsets[i + 1]]
        known = own.get(i, part[:0])[: len(part)]
        part[: len(known)], part[len(known) :] = known, -np.inf
    moved = dict(zip(before, after, strict=True))
    found = replace(
        found.with_breaks([moved[at] for at in found.fit.breaks]),
        variance_only=tuple(moved[at] for at in found.variance_only),
        variance_too=tuple(moved[at] for at in found.variance_too),
    )
    return found, Dates(edges, offsets, _normalised(likelihoods, offsets, np.diff(edges[:-1])))


def _normalised(likelihoods: Floats, offsets: Integers, places: Integers) -> Floats:
    """A break with no likely row is certain to be at its own place. Overwrites ``likelihoods``."""
    starts, lengths = offsets[:-1], np.diff(offsets)
    peaks = np.maximum.reduceat(likelihoods, starts)
    is_certain = np.isneginf(peaks)
    likelihoods[(starts + places)[is_certain]] = peaks[is_certain] = 0.0
    likelihoods -= np.repeat(peaks, lengths)
    weights = np.exp(likelihoods, out=likelihoods)
    weights /= np.repeat(np.add.reduceat(weights, starts), lengths)
    return weights


def _log_likelihood(found: Explanation, start: int, at: int, stop: int) -> Floats:
    """Of a break in the variance, by row from ``start``."""
    problem, fit = found.problem, found.fit
    noise = found.noise[start:stop]
    if at in found.variance_only:
        likelihood = split_log_likelihood(
            noise, np.ones((len(noise), 1)), "variance", problem.shortest
        )
    else:
        rows, which = problem.rows[start:stop], fit.breaks.index(at)
        design = rows[:, :-1] if fit.coefficients[which : which + 2, -1].any() else rows[:, :-2]
        likelihood = split_log_likelihood(rows[:, -1], design, "both", problem.shortest)
    # Squares of heavy-tailed noise say less about a variance than the Gaussian likelihood thinks.
    squares = [
        part**2 / (np.mean(part**2) + problem.floor) for part in np.split(noise, [at - start])
    ]
    return likelihood / max(float(np.concatenate(squares).var()) / 2, 1.0)
