"""The likelihood of each date of each break, given the breaks beside it."""

from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.rules import certain_dates
from offline.dating.auto.segmentation.search import split_gains
from offline.dating.probabilistic.coverage import coverage_interval, normalise
from offline.dating.probabilistic.profile import split_log_likelihood

# Up to this root the rows are independent enough to date a mean and a variance in one likelihood.
SLIGHT_PERSISTENCE = 0.3


@dataclass(frozen=True, eq=False)
class Date:
    """A break's row, and the probability of each row from ``start`` on."""

    position: int
    start: int
    probabilities: Floats

    def interval(self, level: float) -> tuple[int, int]:
        first, last = coverage_interval(self.probabilities, level)
        return min(self.start + first, self.position), max(self.start + last, self.position)

    def among(self, kept: Integers, n: int) -> Floats:
        """The probability of each of the sample's ``n`` rows, of which these were searched."""
        everywhere = np.zeros(n)
        everywhere[kept[self.start : self.start + len(self.probabilities)]] = self.probabilities
        return everywhere


def date_breaks(found: Explanation) -> tuple[Explanation, list[Date]]:
    """The dates. Breaks of variance were placed by ranks, and move to their likeliest row."""
    before, certain = found.breaks, certain_dates(found)
    edges, dates = [0, *before, found.problem.n], []
    for i, position in enumerate(before, 1):
        start, stop = edges[i - 1], edges[i + 1]
        likelihood, may_move = _log_likelihood(found, start, position, stop)
        if position in (*certain, found.problem.n - found.newest) or not np.isfinite(
            likelihood.max()
        ):
            dates.append(Date(position, position, np.ones(1)))
            continue
        edges[i] = start + int(likelihood.argmax()) if may_move else position
        dates.append(Date(edges[i], start, normalise(likelihood)))
    moved = dict(zip(before, edges[1:-1], strict=True))
    found = replace(
        found.with_breaks([moved[at] for at in found.fit.breaks]),
        variance_only=tuple(moved[at] for at in found.variance_only),
        variance_too=tuple(moved[at] for at in found.variance_too),
    )
    return found, dates


def _log_likelihood(found: Explanation, start: int, at: int, stop: int) -> tuple[Floats, bool]:
    """By row from ``start``; and whether it knows more than the search that placed the break."""
    problem, fit = found.problem, found.fit
    noise = found.noise[start:stop]
    if at in found.variance_only:
        likelihood = split_log_likelihood(
            noise, np.ones((len(noise), 1)), "variance", problem.shortest
        )
    elif at in found.variance_too and fit.terms.rho < SLIGHT_PERSISTENCE:
        rows, which = problem.rows[start:stop], fit.breaks.index(at)
        design = rows[:, :-1] if fit.coefficients[which : which + 2, -1].any() else rows[:, :-2]
        likelihood = split_log_likelihood(rows[:, -1], design, "both", problem.shortest)
    else:
        return split_gains(problem, fit.terms, start, stop) / 2, False
    # Squares of heavy-tailed noise say less about a variance than the Gaussian likelihood thinks.
    squares = [
        part**2 / (np.mean(part**2) + problem.floor) for part in np.split(noise, [at - start])
    ]
    return likelihood / max(float(np.concatenate(squares).var()) / 2, 1.0), True
