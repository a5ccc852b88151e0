"""Each break's date, interval and probabilities, with the other breaks held where they are."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.joint.breaks import KINDS, VARIANCE, JointBreaks, breaks_of_kind
from offline.dating.joint.kurtosis import kurtosis_correction
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.probabilistic.bandwidth import choose_bandwidths
from offline.dating.probabilistic.baselines import BASELINES, baseline_date, baseline_interval
from offline.dating.probabilistic.coverage import expected_position, normalise
from offline.dating.probabilistic.density import KernelRegimes
from offline.dating.probabilistic.forms import FORMS, iterated
from offline.dating.probabilistic.gaussian import GaussianRegimes
from offline.dating.probabilistic.options import Options
from offline.dating.probabilistic.results import covering_intervals


@dataclass(frozen=True, eq=False)
class Located:
    """The baselines give no ``probabilities``, and only a kernel likelihood has ``bandwidths``."""

    dates: tuple[int, ...]
    intervals: list[tuple[int, int]]
    probabilities: tuple[Floats, ...] = ()
    bandwidths: tuple[tuple[float, float], ...] = ()


def locate(search: JointSearch, start: JointBreaks, options: Options) -> Located:
    """Re-date the maximum-likelihood breaks from left to right, each between its neighbours."""
    model, dates = search.likelihood, list(start.dates)
    if options.form in BASELINES:
        return _by_baseline(search, start, options)
    probabilities, bandwidths = [], []
    for i in range(len(dates)):
        window = _window(dates, i, model.n)
        if options.form == "profile":
            current = breaks_of_kind(tuple(dates), KINDS[options.change])
            probabilities.append(date_probabilities(search, current, dates[i]))
            dates[i] = expected_position(probabilities[-1])
            continue
        regimes = _gaussian_regimes(model, start, window, options.change)
        date, curve, widths = _by_form(regimes, search.min_segment, options)
        dates[i] = window.start + date
        probabilities.append(np.pad(normalise(curve), (window.start, model.n - window.stop)))
        bandwidths += widths
    intervals = covering_intervals(probabilities, dates, options.level)
    return Located(tuple(dates), intervals, tuple(probabilities), tuple(bandwidths))


def date_probabilities(search: JointSearch, breaks: JointBreaks, date: int) -> Floats:
    """The normalised profile likelihood of the break at ``date``, up to its like neighbours.

    Where both kinds may change, the three cases (coefficients, variance, both) are averaged with
    Schwarz's weights. A parameter that did not change then adds no noise to the date. Evidence from
    the variance is scaled down if the errors have heavy tails.
    """
    model, kind = search.likelihood, breaks.kind_at(date)
    alike = breaks.of_kind(kind)
    window, others = _window(list(alike), alike.index(date), model.n), breaks.without(date, kind)
    dates = np.arange(window.start + search.min_segment, window.stop - search.min_segment + 1)
    cases = [case for case in KINDS.values() if case & kind == case]
    curves = {case: model.with_one_more(others, case, dates) for case in cases}
    if kind & VARIANCE:
        correction = kurtosis_correction(model.fit(breaks).standardised)
        overstated = (1 - correction) * (curves[VARIANCE] - model.at(others))
        curves = {case: curves[case] - overstated * bool(case & VARIANCE) for case in cases}
    per_parameter = math.log(window.stop - window.start) / 2
    curve = np.full(model.n, -np.inf)
    weighted = [curves[case] - per_parameter * model.freed(case) for case in cases]
    curve[dates] = np.logaddexp.reduce(weighted)
    return normalise(curve)


def _window(dates: list[int], i: int, rows: int) -> slice:
    edges = [0, *dates, rows]
    return slice(edges[i], edges[i + 2])


def _gaussian_regimes(
    model: Likelihood, start: JointBreaks, window: slice, change: str
) -> GaussianRegimes:
    if change == "variance":
        return GaussianRegimes(model.y[window], model.design[window], change)
    y = model.y
    if model.p:
        y = y - model.design[:, model.q :] @ model.fit(start).weighted.coefficients[-model.p :]
    return GaussianRegimes(y[window], model.design[window, : model.q], change)


def _by_form(
    regimes: GaussianRegimes, reference: int, options: Options
) -> tuple[int, Floats, list[tuple[float, float]]]:
    form = FORMS[options.form]
    if options.likelihood == "gaussian":
        return *form(regimes, reference), []
    # Only the densities are learnt from the reference rows; coefficients are the Gaussian fit's.
    pilot = iterated(regimes, reference)[0]
    if isinstance(options.bandwidth, str):
        widths = choose_bandwidths(regimes, pilot, reference, options.bandwidth, options.seed)
    else:
        widths = np.array(options.bandwidth) / regimes.scale
    densities = KernelRegimes(regimes.errors(pilot, pilot), widths, regimes.pooled)
    before, after = (widths * regimes.scale).tolist()
    return *form(densities, reference), [(before, after)]


def _by_baseline(search: JointSearch, start: JointBreaks, options: Options) -> Located:
    residuals, dates, intervals = search.likelihood.stable.residuals, list(start.dates), []
    for i in range(len(dates)):
        window = _window(dates, i, len(residuals))
        date = baseline_date(residuals[window], options.form, search.min_segment)
        first, last = baseline_interval(residuals[window], options.form, date, options.level)
        dates[i] = window.start + date
        intervals.append((window.start + first, window.start + last))
    return Located(tuple(dates), intervals)
