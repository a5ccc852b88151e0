"""Choosing the numbers of coefficient and variance breaks together, by penalised likelihood.

The paper's procedure tests each date for both kinds at once, which wastes power when they fall
apart. Here every pair of counts is fitted, and a break pays only for what it changes: the
critical value of a test for one break of its kind, each kind at half the significance.
"""

from dataclasses import dataclass

import numpy as np

from offline.covariance import Covariance
from offline.dating.joint.breaks import JointBreaks
from offline.dating.joint.hypotheses import JointTests
from offline.limits.multiple import sup_f_roots
from offline.limits.simulated import critical_value


@dataclass(frozen=True)
class Candidate:
    """One pair of counts at its best dates. The lowest ``criterion`` is chosen."""

    breaks: JointBreaks
    log_likelihood: float
    criterion: float


def candidates(tests: JointTests, ms: range, ns: range, significance: float) -> list[Candidate]:
    """Every pair of counts, scored by its penalties less twice its log-likelihood ratio."""
    search, assumed = tests.search, tests.assumed
    per_coefficient = critical_value(
        significance / 2, sup_f_roots(tests.q, assumed.trim, 1, assumed.trend)
    )
    if assumed.serial_correlation:
        per_coefficient *= _long_run_ratio(tests, ms[-1], ns[-1])
    per_variance = critical_value(significance / 2, sup_f_roots(1, assumed.trim))
    # psi comes from the fullest coefficient model, so that no shift passes for heavy tails.
    steps = [per_variance * tests.psi((ms[-1], n), (ms[-1], n + 1)) / 2 for n in range(ns[-1])]
    stable, scored = search.best(0, 0).log_likelihood, []
    for m in ms:
        for n in ns:
            best = search.best(m, n)
            penalty = m * per_coefficient + sum(steps[:n])
            criterion = penalty - 2 * (best.log_likelihood - stable)
            scored.append(Candidate(best.breaks, best.log_likelihood, criterion))
    return scored


def _long_run_ratio(tests: JointTests, m: int, n: int) -> float:
    """By how much autocorrelation inflates the likelihood ratio for a change in level."""
    errors = tests.fit(m, n).standardised
    long_run = Covariance("prewhitened").of_scores(np.ones((len(errors), 1)), errors)
    return max(float(long_run[0, 0]), 1.0)
