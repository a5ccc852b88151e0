"""One more break: the supSeq tests, and the procedure that adds dates and then labels them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import chdtrc

from offline.core.regression import segments
from offline.dating.joint.breaks import BOTH, COEFFICIENTS, VARIANCE, JointBreaks
from offline.dating.joint.kurtosis import psi_of, skew_overlap
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.joint.wald import adjacent_variance_wald, coefficient_wald
from offline.limits.multiple import next_break_p_value

# Rows beyond its coefficients that a regime needs before its variance means anything.
SPARE_ROWS = 4


@dataclass(frozen=True)
class Assumptions:
    """What a test's limit law depends on. ``trend`` is the degree of a polynomial in time."""

    trim: float
    trend: int = 0
    serial_correlation: bool = False
    correction: str = "hybrid"


@dataclass(frozen=True)
class FurtherBreak:
    """The best place for one more break and the evidence for it; no date if none fits."""

    date: int | None
    statistic: float
    p_value: float


def further_break(
    search: JointSearch, breaks: JointBreaks, kind: int, assumed: Assumptions
) -> FurtherBreak:
    """supSeq: the largest one-break statistic over the regimes of ``kind``, each trimmed anew."""
    model, trim = search.likelihood, assumed.trim
    regimes = segments(breaks.of_kind(kind), model.n)
    candidates = []
    for rows in regimes:
        margin = max(math.floor(trim * (rows.stop - rows.start) + 1e-9), model.q + SPARE_ROWS)
        if len(dates := np.arange(rows.start + margin, rows.stop - margin + 1)):
            candidates.append(search.most_likely(breaks, kind, dates)[0])
    if not candidates:
        return FurtherBreak(None, 0.0, 1.0)
    statistic_at = partial(_statistic, model, breaks, kind, assumed)
    statistic, date = max((statistic_at(date), date) for date in candidates)
    trend = assumed.trend if kind & COEFFICIENTS else 0
    p_value = next_break_p_value(statistic, model.freed(kind), trim, len(regimes) - 1, trend)
    return FurtherBreak(date, statistic, p_value)


def _statistic(
    model: Likelihood, null: JointBreaks, kind: int, assumed: Assumptions, date: int
) -> float:
    """The gain in coefficients as it stands, plus the gain in variance corrected by psi."""
    alternative = null.adding(date, kind)
    halfway = null.adding(date, kind & VARIANCE)
    statistic = 2 * (model.at(alternative) - model.at(halfway))
    if kind & COEFFICIENTS and assumed.serial_correlation:
        which = alternative.coefficients.index(date)
        fit = model.fit(null.adding(date, COEFFICIENTS))
        statistic = coefficient_wald(fit, model.q, range(which, which + 1), True)
    if kind & VARIANCE:
        errors = model.fit(alternative).standardised
        psi = psi_of(assumed.correction, model.fit(null).standardised, errors)
        statistic += 2 / psi * 2 * (model.at(halfway) - model.at(null))
        statistic /= skew_overlap(errors) if kind == BOTH else 1.0
    return max(statistic, 0.0)


def count_breaks(
    search: JointSearch, kind: int, most: int, assumed: Assumptions, significance: float
) -> int:
    """Add breaks of one kind, up to ``most``, for as long as supSeq rejects."""
    for count in range(most):
        breaks = search.best_of_kind(count, kind).breaks
        if further_break(search, breaks, kind, assumed).p_value > significance:
            return count
    return most


def change_p_values(
    model: Likelihood, dates: tuple[int, ...], serial_correlation: bool = False
) -> list[dict[int, float]]:
    """At each date, by kind: the p-value of equality between the two regimes that meet there."""
    fit = model.fit(JointBreaks(dates, dates))
    sides = [fit.residuals[rows] / model.scale for rows in segments(dates, model.n)]
    p_values = []
    for i in range(len(dates)):
        coefficients = coefficient_wald(fit, model.q, range(i, i + 1), serial_correlation)
        # Two regimes that are both down at the floor differ only in their rounding.
        alike = fit.sd[dates[i] - 1] == fit.sd[dates[i]]
        variance = 0.0 if alike else adjacent_variance_wald(sides[i], sides[i + 1])
        p_values.append(
            {
                COEFFICIENTS: float(chdtrc(model.q, coefficients)),
                VARIANCE: float(chdtrc(1, variance)),
            }
        )
    return p_values


def sequential_breaks(
    search: JointSearch, most: int, assumed: Assumptions, significance: float
) -> JointBreaks:
    """Perron and Zhou's procedure: add common dates, then keep what changed at each.

    The paper gives no level for the two tests at a date. Here they share ``significance``.
    """
    count = count_breaks(search, BOTH, most, assumed, significance)
    dates = search.best_of_kind(count, BOTH).breaks.dates
    labelled = JointBreaks()
    evidence = change_p_values(search.likelihood, dates, assumed.serial_correlation)
    for date, p_values in zip(dates, evidence, strict=True):
        changed = sum(kind for kind, p in p_values.items() if p <= significance / 2)
        labelled = labelled.adding(date, changed)
    return labelled
