"""From joint breaks to the breaks and regimes of a result."""

from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.describe import changed_coefficients, regimes_with
from offline.core.regression import centred_design, fit_segments, segments
from offline.core.results import Regime
from offline.core.sample import Sample
from offline.dating.joint.breaks import COEFFICIENTS, VARIANCE, JointBreaks
from offline.dating.joint.likelihood import JointFit, weighted_fit


def what_changed(
    sample: Sample, breaks: JointBreaks, kinds: Sequence[int] | None = None
) -> list[tuple[str, ...]]:
    """The names of what changed at each date; ``kinds`` narrows what the model let change."""
    fit = fit_segments(sample.y, sample.x, sample.fixed, breaks.coefficients)
    changed = []
    for date, kind in zip(breaks.dates, kinds or map(breaks.kind_at, breaks.dates), strict=True):
        names: tuple[str, ...] = ()
        if kind & COEFFICIENTS:
            names = changed_coefficients(sample, fit, breaks.coefficients.index(date))
        changed.append((*names, "variance") if kind & VARIANCE else names)
    return changed


def describe_fit(
    sample: Sample, breaks: JointBreaks, sd: Floats
) -> tuple[tuple[Regime, ...], Floats]:
    """The regimes between dates of either kind, by weighted least squares, and the fitted values.

    A parameter that does not break at a date has the same value on both sides of it.
    """
    q = sample.x.shape[1]
    fit = weighted_fit(sample.y, centred_design(sample.design), q, breaks, sd)
    noise = _residual_sd(fit, breaks)
    starts, count = [0, *breaks.dates], len(breaks.coefficients) + 1
    owners = np.searchsorted(breaks.coefficients, starts, side="right").tolist()
    values, errors = np.stack([_coefficients(sample, fit, each, count) for each in owners], axis=1)
    regimes = regimes_with(sample, breaks.dates, values, errors, noise[starts])
    return regimes, sample.y - fit.residuals


def _residual_sd(fit: JointFit, breaks: JointBreaks) -> Floats:
    """Each row's, from the residuals: unlike ``fit.sd`` it is 0 in a constant regime."""
    residuals, noise = fit.residuals, np.zeros(len(fit.sd))
    freedom = 1 - (fit.weighted.basis**2).sum(axis=1)
    for rows in segments(breaks.variance, len(noise)):
        noise[rows] = np.sqrt((residuals[rows] ** 2).sum() / max(freedom[rows].sum(), 1))
    return noise


def _coefficients(sample: Sample, fit: JointFit, which: int, count: int) -> tuple[Floats, Floats]:
    """One coefficient regime's estimates and standard errors, for the columns as given."""
    q, weighted = sample.x.shape[1], fit.weighted
    own = np.r_[which * q : (which + 1) * q, count * q : len(weighted.coefficients)]
    values, root = weighted.coefficients[own], weighted.root[own]
    means = sample.design[:, 1:].mean(axis=0)
    values[0] += sample.y[0] - means @ values[1:]
    root[0] -= means @ root[1:]
    return values, np.linalg.norm(root, axis=1) * np.sqrt(weighted.variance)
