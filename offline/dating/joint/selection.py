"""Choosing the numbers of coefficient and variance breaks together, by penalised likelihood.

The paper's procedure tests each date for both kinds at once, which wastes power when they fall
apart. Here every pair of counts is fitted, and a break pays only for what it changes: the
critical value of a test for one break of its kind, each kind at half the significance. Where
the two kinds share a date, there was one search and not two, and its cost is refunded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from offline.core.covariance import Covariance
from offline.dating.joint.breaks import JointBreaks
from offline.dating.joint.hypotheses import JointTests
from offline.dating.joint.search import Optimum
from offline.limits.multiple import sup_f_roots
from offline.limits.simulated import critical_value

# As a share of the significance: every true break is one more chance of a wrong second label.
_SECOND_KIND = 0.2


@dataclass(frozen=True)
class Candidate:
    """One pair of counts at its best dates. The lowest ``criterion`` is chosen."""

    optimum: Optimum
    criterion: float


def candidates(tests: JointTests, ms: range, ns: range, significance: float) -> list[Candidate]:
    """Every pair of counts, scored by its penalties less twice its log-likelihood ratio."""
    search, penalty = tests.search, _penalty(tests, ms[-1], ns[-1], significance)
    stable = search.best(0, 0).log_likelihood

    def scored(optimum: Optimum) -> Candidate:
        return Candidate(optimum, penalty(optimum.breaks) - 2 * (optimum.log_likelihood - stable))

    def merged(current: Candidate) -> Candidate:
        best = lowest([current, *map(scored, search.mergers(current.optimum.breaks))])
        return current if best is current else merged(best)

    return [merged(scored(search.best(m, n))) for m in ms for n in ns]


def lowest(models: Sequence[Candidate]) -> Candidate:
    return min(models, key=lambda model: model.criterion)


def _penalty(
    tests: JointTests, most_m: int, most_n: int, significance: float
) -> Callable[[JointBreaks], float]:
    trim, trend = tests.assumed.trim, tests.assumed.trend
    coefficient = critical_value(significance / 2, sup_f_roots(tests.q, trim, 1, trend))
    variance = critical_value(significance / 2, sup_f_roots(1, trim))
    # What is left of a penalty is the critical value for a known date, at a stricter level.
    known_date = chdtri([tests.q, 1], significance * _SECOND_KIND)
    refund = max(min(coefficient - known_date[0], variance - known_date[1]), 0.0)
    if tests.assumed.serial_correlation:
        coefficient *= _long_run_ratio(tests, most_m, most_n)
    # psi comes from the fullest coefficient model, so that no shift passes for heavy tails.
    steps = [variance * tests.psi((most_m, n), (most_m, n + 1)) / 2 for n in range(most_n)]
    refund *= min([1.0, *(step / variance for step in steps)])

    # In a short series a likelihood ratio exceeds its limit, by about the share of rows fitted.
    model = tests.search.likelihood
    parameters = (most_m + 1) * model.q + model.p + most_n + 1
    small_sample = 1 / max(1 - parameters / model.n, 0.25)

    def penalty(breaks: JointBreaks) -> float:
        m, n = breaks.counts
        shared = m + n - len(breaks.dates)
        return float(small_sample * (m * coefficient + sum(steps[:n]) - refund * shared))

    return penalty


def _long_run_ratio(tests: JointTests, m: int, n: int) -> float:
    """By how much autocorrelation inflates the likelihood ratio for a change in level."""
    errors = tests.fit(m, n).standardised
    long_run = Covariance("prewhitened").of_scores(np.ones((len(errors), 1)), errors)
    return max(float(long_run[0, 0]), 1.0)
