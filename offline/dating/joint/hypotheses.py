"""Perron and Zhou's ten testing problems, for m coefficient and n variance breaks.

Statistics are on the scale of the published critical values: divided by the number of breaks
under test, and not by the number of coefficients. The working paper divides by nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from offline.dating.joint.breaks import COEFFICIENTS, VARIANCE, JointBreaks
from offline.dating.joint.kurtosis import psi_of, skew_overlap
from offline.dating.joint.laws import joint_roots
from offline.dating.joint.likelihood import JointFit
from offline.dating.joint.search import JointSearch
from offline.dating.joint.sequential import Assumptions, further_break
from offline.dating.joint.wald import coefficient_wald
from offline.limits.multiple import (
    LEAST_TESTED_TRIM,
    MOST_TESTED_BREAKS,
    sup_f_p_value,
    ud_max_p_value,
)
from offline.limits.simulated import tail_probability

Counts = tuple[int, int]


@dataclass(frozen=True)
class JointTest:
    """``problem`` is the paper's number. A hypothesis counts (coefficient, variance) breaks.

    For a UDmax test the alternative holds the largest counts. The p-value is NaN where the law
    is not tabulated.
    """

    problem: int
    name: str
    null: Counts
    alternative: Counts
    statistic: float
    p_value: float


class JointTests:
    """With serial correlation assumed, tests on coefficients take their Wald forms (F, not LR)."""

    def __init__(self, search: JointSearch, assumed: Assumptions) -> None:
        self.search, self.assumed, self.q = search, assumed, search.likelihood.q
        self._form = "F" if assumed.serial_correlation else "LR"
        self._fits: dict[Counts, JointFit] = {}

    def variance(self, n: int, given: int = 0) -> JointTest:
        """Problems 1 and 2: n variance breaks against none, ``given`` coefficient breaks."""
        statistic = self._variance_statistic(given, n)
        p_value = self._read(n, lambda: sup_f_p_value(statistic, 1, self.assumed.trim, n))
        problem = 2 if given else 1
        return JointTest(problem, f"supLR{problem}", (given, 0), (given, n), statistic, p_value)

    def coefficients(self, m: int, given: int = 0) -> JointTest:
        """Problem 3: m coefficient breaks against none, ``given`` variance breaks."""
        statistic = self._coefficient_statistic(m, given)
        trim, trend = self.assumed.trim, self.assumed.trend
        p_value = self._read(m, lambda: sup_f_p_value(statistic, self.q, trim, m, trend))
        return JointTest(3, f"sup{self._form}3", (0, given), (m, given), statistic, p_value)

    def both(self, m: int, n: int) -> JointTest:
        """Problem 4: m and n breaks against none at all."""
        return self._joint(4, f"sup{self._form}4", range(m, m + 1), range(n, n + 1))

    def any_variance(self, most: int, given: int = 0) -> JointTest:
        """Problems 5 and 6: up to ``most`` variance breaks."""
        statistic = max(self._variance_statistic(given, n) for n in range(1, most + 1))
        p_value = self._read(most, lambda: ud_max_p_value(statistic, 1, self.assumed.trim, most))
        problem, name = (6, "UDmaxLR2") if given else (5, "UDmaxLR1")
        return JointTest(problem, name, (given, 0), (given, most), statistic, p_value)

    def any_coefficients(self, most: int, given: int = 0) -> JointTest:
        """Problem 7: up to ``most`` coefficient breaks."""
        statistic = max(self._coefficient_statistic(m, given) for m in range(1, most + 1))
        trim = self.assumed.trim
        p_value = self._read(most, lambda: ud_max_p_value(statistic, self.q, trim, most))
        return JointTest(7, f"UDmax{self._form}3", (0, given), (most, given), statistic, p_value)

    def any_break(self, most_m: int, most_n: int) -> JointTest:
        """Problem 8: up to these numbers of each."""
        return self._joint(8, f"UDmax{self._form}4", range(1, most_m + 1), range(1, most_n + 1))

    def one_more(self, m: int, n: int, kind: int) -> JointTest:
        """Problems 9 and 10: a further break of ``kind``, COEFFICIENTS or VARIANCE."""
        found = further_break(self.search, self.search.best(m, n).breaks, kind, self.assumed)
        problem, more = (9, (m + 1, n)) if kind == COEFFICIENTS else (10, (m, n + 1))
        figures = (math.nan, math.nan) if found.date is None else (found.statistic, found.p_value)
        return JointTest(problem, "supSeq", (m, n), more, *figures)

    def battery(self, m: int, n: int, most: int) -> tuple[JointTest, ...]:
        """All ten around a model. Where it has no break of a kind, one is put to the test."""
        some_m, some_n, most = max(m, 1), max(n, 1), max(most, m, n, 1)
        return (
            self.variance(some_n),
            self.variance(some_n, given=some_m),
            self.coefficients(some_m, given=n),
            self.both(some_m, some_n),
            self.any_variance(most),
            self.any_variance(most, given=some_m),
            self.any_coefficients(most, given=n),
            self.any_break(most, most),
            self.one_more(m, n, COEFFICIENTS),
            self.one_more(m, n, VARIANCE),
        )

    def fit(self, m: int, n: int) -> JointFit:
        """The fit at the most likely dates."""
        if (m, n) not in self._fits:
            self._fits[m, n] = self.search.likelihood.fit(self.search.best(m, n).breaks)
        return self._fits[m, n]

    def psi(self, null: Counts, alternative: Counts) -> float:
        errors = self.fit(*null).standardised, self.fit(*alternative).standardised
        return psi_of(self.assumed.correction, *errors)

    def _read(self, count: int, p_value: Callable[[], float]) -> float:
        known = count <= MOST_TESTED_BREAKS and self.assumed.trim >= LEAST_TESTED_TRIM
        return p_value() if known or count == 1 else math.nan

    def _ratio(self, null: Counts, alternative: Counts) -> float:
        best = self.search.best
        return 2 * (best(*alternative).log_likelihood - best(*null).log_likelihood)

    def _variance_statistic(self, m: int, n: int) -> float:
        return max(2 / self.psi((m, 0), (m, n)) * self._ratio((m, 0), (m, n)) / n, 0.0)

    def _coefficient_statistic(self, m: int, n: int) -> float:
        if self.assumed.serial_correlation:
            return self._wald(self.fit(m, n), m) / m
        return max(self._ratio((0, n), (m, n)) / m, 0.0)

    def _wald(self, fit: JointFit, m: int) -> float:
        rows = self.search.likelihood.n
        return coefficient_wald(fit, self.q, range(m), True) * (rows - fit.weighted.rank) / rows

    def _joint_statistic(self, m: int, n: int) -> float:
        model, best = self.search.likelihood, self.search.best
        # The tabulated law lets a coefficient date and a variance date be as close as they like.
        # A search that keeps them apart would reject too seldom, so the separate optima compete.
        separate = JointBreaks(best(m, 0).breaks.coefficients, best(0, n).breaks.variance)
        breaks = max(best(m, n).breaks, separate, key=model.at)
        errors = model.fit(breaks).standardised
        psi = psi_of(self.assumed.correction, self.fit(0, 0).standardised, errors)
        variance_only = model.at(breaks._replace(coefficients=()))
        # psi allows for serial correlation too, where a Wald form would reject far too often.
        variance = 2 / psi * 2 * (variance_only - best(0, 0).log_likelihood)
        if self.assumed.serial_correlation:
            coefficients = self._wald(model.fit(breaks._replace(variance=())), m)
        else:
            coefficients = 2 * (model.at(breaks) - variance_only)
        return max((coefficients + variance) / skew_overlap(errors) / (m + n), 0.0)

    def _joint(self, problem: int, name: str, ms: range, ns: range) -> JointTest:
        statistic = max(self._joint_statistic(m, n) for m in ms for n in ns)
        p_value = self._read(
            max(ms[-1], ns[-1]),
            lambda: tail_probability(statistic, joint_roots(self.q, self.assumed.trim, ms, ns)),
        )
        return JointTest(problem, name, (0, 0), (ms[-1], ns[-1]), statistic, p_value)
