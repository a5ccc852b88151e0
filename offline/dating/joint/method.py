"""``date(method="joint")``: choose the numbers of breaks, date them, and test the result."""

from dataclasses import replace

from detectors.errors import InputError
from offline.core.autocorrelation import autocorrelation_notes
from offline.core.describe import describe_breaks
from offline.core.errors import require_choice, require_count, require_share
from offline.core.sample import Sample
from offline.dating.joint.breaks import BOTH
from offline.dating.joint.description import describe_fit, what_changed
from offline.dating.joint.hypotheses import JointTests
from offline.dating.joint.kurtosis import CORRECTIONS
from offline.dating.joint.planning import plan_joint_search
from offline.dating.joint.results import JointDating
from offline.dating.joint.search import Optimum
from offline.dating.joint.selection import Candidate, candidates, lowest
from offline.dating.joint.sequential import sequential_breaks
from offline.dating.probabilistic.locating import date_probabilities
from offline.dating.probabilistic.results import covering_intervals
from offline.dating.trimming import plan_search

# Of each kind, as in the paper's applications.
_DEFAULT_MAX_BREAKS = 2
# A further break is worth a note at this p-value; at the selection's own it would be a false alarm.
_FURTHER_LEVEL = 0.005


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    variance_breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    selection: str = "penalised",
    serial_correlation: bool = False,
    correction: str = "hybrid",
    level: float = 0.95,
    significance: float = 0.05,
) -> JointDating:
    """Date ``breaks`` coefficient breaks and ``variance_breaks`` variance breaks.

    A number that is not given is chosen, up to ``max_breaks`` (2). The ``selection`` is
    ``penalised``, or the paper's ``sequential``, whose limit counts dates of either kind.
    ``correction`` is that of the variance tests for kurtosis: ``hybrid``, ``iid`` or ``normal``.

    >>> import numpy as np
    >>> from offline import prepare
    >>> y = np.random.default_rng(0).normal(size=150) * np.repeat([1.0, 9.0], [100, 50])
    >>> y[:50] += 8
    >>> [found.changed for found in estimate(prepare(y)).breaks]
    [('level',), ('variance',)]
    """
    given = [count for count in (breaks, variance_breaks) if count is not None]
    require_choice("correction", correction, CORRECTIONS)
    _check(variance_breaks, given, selection, level, significance)
    for count in (breaks, variance_breaks):
        plan_search(sample, breaks=count, max_breaks=max_breaks, trim=trim, min_segment=min_segment)
    search, assumed = plan_joint_search(
        sample, BOTH, max([*given, max_breaks or 0]), trim, min_segment
    )
    assumed = replace(assumed, serial_correlation=serial_correlation, correction=correction)
    tests = JointTests(search, assumed)
    most = min(_DEFAULT_MAX_BREAKS, search.most_dates) if max_breaks is None else max_breaks
    models: list[Candidate] = []
    if breaks is not None and variance_breaks is not None:
        selection, best = "given", search.best(breaks, variance_breaks)
    elif selection == "sequential":
        best = search.best(*sequential_breaks(search, most, tests.assumed, significance).counts)
    else:
        models = candidates(
            tests, _counts(breaks, most), _counts(variance_breaks, most), significance
        )
        best = lowest(models).optimum
    return _result(sample, tests, best, most, level, selection, models)


def _counts(given: int | None, most: int) -> range:
    return range(most + 1) if given is None else range(given, given + 1)


def _check(
    variance_breaks: int | None, given: list[int], selection: str, level: float, significance: float
) -> None:
    if variance_breaks is not None:
        require_count("variance_breaks", variance_breaks)
    require_choice("selection", selection, ("penalised", "sequential"))
    require_share("level", level)
    # Each kind is tested at half of it, and the simulated laws end at 0.001.
    require_share("significance", significance, above=0.002)
    if given and selection == "sequential":
        raise InputError("the sequential selection chooses both numbers of breaks: give neither")


def _result(
    sample: Sample,
    tests: JointTests,
    best: Optimum,
    most: int,
    level: float,
    selection: str,
    models: list[Candidate],
) -> JointDating:
    found, fit = best.breaks, tests.search.likelihood.fit(best.breaks)
    probabilities = tuple(date_probabilities(tests.search, found, date) for date in found.dates)
    intervals = covering_intervals(probabilities, found.dates, level)
    regimes, fitted = describe_fit(sample, found, fit.sd)
    battery = tests.battery(*found.counts, most)
    notes = [
        f"supSeq finds a further break in the {what}: allow more breaks or a smaller trim."
        for what, test in zip(("coefficients", "variance"), battery[-2:], strict=True)
        if test.p_value < _FURTHER_LEVEL
    ]
    if not tests.assumed.serial_correlation:
        notes += autocorrelation_notes(fit.standardised, "add lags, or allow serial correlation")
    changed = what_changed(sample, found)
    return JointDating(
        method="joint",
        sample=sample,
        breaks=describe_breaks(sample, found.dates, intervals, level=level, changed=changed),
        regimes=regimes,
        fitted=fitted,
        probabilities=probabilities,
        notes=tuple(notes),
        coefficient_indices=tuple(sample.index[list(found.coefficients)].tolist()),
        variance_indices=tuple(sample.index[list(found.variance)].tolist()),
        log_likelihood=best.log_likelihood,
        exact=best.exact,
        selection=selection,
        models=tuple(models),
        tests=battery,
    )
