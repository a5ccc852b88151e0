"""``date(method="probabilistic")``: how many breaks, then a probability for each date of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from offline.core.autocorrelation import autocorrelation_notes
from offline.core.describe import describe_breaks
from offline.core.errors import require_share
from offline.core.sample import Sample
from offline.core.tables import probability
from offline.core.wording import short_time
from offline.dating.joint.breaks import BOTH, KINDS, JointBreaks, breaks_of_kind
from offline.dating.joint.description import describe_fit, what_changed
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.planning import plan_joint_search
from offline.dating.joint.search import JointSearch
from offline.dating.joint.sequential import (
    Assumptions,
    change_p_values,
    count_breaks,
    further_break,
)
from offline.dating.probabilistic.locating import locate
from offline.dating.probabilistic.options import Options, resolve_options
from offline.dating.probabilistic.results import DatingWithProbabilities, unlikely_date_notes
from offline.dating.trimming import plan_search

# The date was chosen to make the regimes differ, so a second label needs strong evidence.
_NAMING_LEVEL = 0.01
_MEAN_DATE = "the mean of all dates, weighted by their probabilities"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProbabilisticDating(DatingWithProbabilities):
    """``p_value`` tests no break against one. ``bandwidths`` has a pair a break, for a kernel."""

    change: str
    form: str
    likelihood: str
    p_value: float
    bandwidths: tuple[tuple[float, float], ...] = ()

    def details(self) -> dict[str, Any]:
        names = ("change", "form", "likelihood", "p_value", "bandwidths")
        return {name: getattr(self, name) for name in names} | super().details()


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    change: str | None = None,
    form: str | None = None,
    likelihood: str = "gaussian",
    bandwidth: str | Sequence[float] | None = None,
    level: float = 0.95,
    significance: float = 0.05,
    seed: int = 0,
) -> ProbabilisticDating:
    """Date ``breaks`` breaks, or as many as tests find, up to ``max_breaks`` (1).

    ``change`` is what a break may change: ``variance``, ``coefficients`` or ``both``. The ``form``
    is ``profile``; the paper's ``one-shot``, ``sequential`` or ``iterated``, which may use a
    ``kernel`` likelihood; or a baseline, ``sup-wald``, ``squares`` or ``absolute``.

    >>> import numpy as np
    >>> from offline import prepare
    >>> y = np.random.default_rng(0).normal(size=200) * np.repeat([1.0, 8.0], 100)
    >>> found = estimate(prepare(y)).breaks[0]
    >>> found.index, found.changed
    (99, ('variance',))
    """
    options = resolve_options(change, form, likelihood, bandwidth, level, seed)
    require_share("significance", significance)
    plan_search(sample, breaks=breaks, max_breaks=max_breaks, trim=trim, min_segment=min_segment)
    kind, most = KINDS[options.change], next(n for n in (breaks, max_breaks, 1) if n is not None)
    search, assumed = plan_joint_search(sample, kind, most, trim, min_segment)
    count = count_breaks(search, kind, most, assumed, significance) if breaks is None else breaks
    located = locate(search, search.best_of_kind(count, kind).breaks, options)
    found = breaks_of_kind(located.dates, kind)
    fit = search.likelihood.fit(found)
    regimes, fitted = describe_fit(sample, found, fit.sd)
    changed = what_changed(
        sample, found, _kinds(search.likelihood, found) if kind == BOTH else None
    )
    p_value = further_break(search, JointBreaks(), kind, assumed).p_value
    notes = [_evidence(options, p_value), *autocorrelation_notes(fit.standardised)]
    reason = _MEAN_DATE if options.form == "profile" else "where the two regimes met as they grew"
    notes += unlikely_date_notes(sample, located.probabilities, found.dates, reason)
    if count == most:
        notes += _further_break_notes(sample, search, count, kind, assumed)
    notes += _other_kind_notes(sample, search, found, BOTH - kind, assumed)
    return ProbabilisticDating(
        method="probabilistic",
        sample=sample,
        breaks=describe_breaks(
            sample, found.dates, located.intervals, level=level, changed=changed
        ),
        regimes=regimes,
        fitted=fitted,
        probabilities=located.probabilities,
        notes=tuple(notes),
        change=options.change,
        form=options.form,
        likelihood=options.likelihood,
        p_value=p_value,
        bandwidths=located.bandwidths,
    )


def _kinds(model: Likelihood, breaks: JointBreaks) -> list[int]:
    """What is seen to change at each date: the clearer kind, and the other if it is clear too."""
    return [
        sum(kind for kind, p in p_values.items() if p <= _NAMING_LEVEL)
        or min(p_values, key=p_values.__getitem__)
        for p_values in change_p_values(model, breaks.dates)
    ]


def _evidence(options: Options, p_value: float) -> str:
    what = "coefficients or variance" if options.change == "both" else options.change
    return f"No break against one in {what}: p-value {probability(p_value)}."


def _further_break_notes(
    sample: Sample, search: JointSearch, count: int, kind: int, assumed: Assumptions
) -> list[str]:
    further = further_break(search, search.best_of_kind(count, kind).breaks, kind, assumed)
    if further.date is None or further.p_value > _NAMING_LEVEL:
        return []
    return [
        f"There may be a further break near {short_time(sample.label(further.date))} "
        f"(p-value {probability(further.p_value)}): allow more breaks to date it."
    ]


def _other_kind_notes(
    sample: Sample, search: JointSearch, found: JointBreaks, other: int, assumed: Assumptions
) -> list[str]:
    """A break of the kind that was held fixed distorts the test and the date of the other."""
    further = further_break(search, found, other, assumed) if other else None
    if further is None or further.date is None or further.p_value > _NAMING_LEVEL:
        return []
    what = next(name for name, kind in KINDS.items() if kind == other)
    return [
        f"The {what}, held fixed here, may break near {short_time(sample.label(further.date))} "
        f"(p-value {probability(further.p_value)}): the method joint allows for that."
    ]
