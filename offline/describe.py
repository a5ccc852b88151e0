"""From break positions to the breaks and regimes of a result."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from detectors.compiled import Floats
from offline.regression import SegmentedFit, centred, fit_segments, least_squares, rounding_floor
from offline.results import Break, Interval, Moments, Regime
from offline.sample import Sample

# Beside the clearest one, a kind of coefficient is named as changed only at this significance.
_NAMING_LEVEL = 0.01


def describe_breaks(
    sample: Sample,
    positions: Sequence[int],
    intervals: Sequence[tuple[int, int]],
    *,
    level: float = 0.95,
    changed: Sequence[Sequence[str]] | None = None,
) -> tuple[Break, ...]:
    """Breaks at ``positions``: usable rows, each the first of a new regime, in rising order.

    ``intervals`` are pairs of positions, both included, and are clipped to the sample. Without
    ``changed``, each break names the coefficients that differ across it.
    """
    fit = fit_segments(sample.y, sample.x, sample.fixed, positions)
    moments = [_moments(sample.y[rows]) for rows in fit.regimes]
    return tuple(
        Break(
            index=int(sample.index[position]),
            last_before=sample.label(position - 1),
            first_after=sample.label(position),
            changed=changed_coefficients(sample, fit, i) if changed is None else tuple(changed[i]),
            interval=_interval(sample, intervals[i], level),
            before=moments[i],
            after=moments[i + 1],
        )
        for i, position in enumerate(positions)
    )


def describe_regimes(
    sample: Sample, positions: Sequence[int], standard_errors: Floats | None = None
) -> tuple[Regime, ...]:
    """The regimes between breaks, with least-squares coefficients.

    ``standard_errors`` has a row for each regime: the changing columns, then the fixed ones.
    Without it they are the textbook ones, from each regime's own variance.
    """
    fit = fit_segments(sample.y, sample.x, sample.fixed, positions)
    names = sample.x_names + sample.fixed_names
    fixed_errors = np.linalg.norm(fit.fixed.root, axis=1) * np.sqrt(fit.fixed.variance)
    regimes = []
    for i, (rows, own) in enumerate(zip(fit.regimes, fit.fits, strict=True)):
        sd = float(np.sqrt(own.variance))
        textbook = np.concatenate([np.linalg.norm(own.root, axis=1) * sd, fixed_errors])
        errors = textbook if standard_errors is None else standard_errors[i]
        coefficients = np.concatenate([own.coefficients, fit.fixed.coefficients])
        regimes.append(
            Regime(
                from_index=int(sample.index[rows.start]),
                to_index=int(sample.index[rows.stop - 1]),
                from_time=sample.label(rows.start),
                to_time=sample.label(rows.stop - 1),
                n=rows.stop - rows.start,
                coefficients=dict(zip(names, coefficients.tolist(), strict=True)),
                standard_errors=dict(zip(names, errors.tolist(), strict=True)),
                residual_sd=sd,
            )
        )
    return tuple(regimes)


def fitted_values(sample: Sample, positions: Sequence[int]) -> Floats:
    """The least-squares fit of ``sample.y`` with coefficient breaks at ``positions``."""
    return sample.y - fit_segments(sample.y, sample.x, sample.fixed, positions).residuals


def changed_coefficients(sample: Sample, fit: SegmentedFit, which: int) -> tuple[str, ...]:
    """The kinds of coefficient that differ across one break, by a Wald test of each kind.

    The intercept alone says little once slopes move. The level is therefore compared at the
    break's own time and at the mean of the other regressors.
    """
    kinds = np.array(sample.x_kinds)
    if len(kinds) == 1:
        return (sample.x_kinds[0],)
    before, after = fit.regimes[which : which + 2]
    anchor = sample.x[before.start : after.stop].mean(axis=0)
    anchor[kinds == "trend"] = sample.x[after.start, kinds == "trend"]
    anchor[0] = 0.0
    rest = sample.y - sample.fixed @ fit.fixed.coefficients
    sides = [least_squares(rest[rows], sample.x[rows] - anchor) for rows in (before, after)]
    shift = sides[1].coefficients - sides[0].coefficients
    floor = rounding_floor(sample.y)
    covariance = sum(side.root @ side.root.T * max(side.variance, floor) for side in sides)
    # A regressor that is constant on one side has no coefficient there to compare.
    known = np.all([np.abs(side.root).sum(axis=1) > 0 for side in sides], axis=0)
    evidence = {}
    for kind in dict.fromkeys(kinds[known].tolist()):
        columns = np.flatnonzero((kinds == kind) & known)
        block = np.asarray(covariance)[np.ix_(columns, columns)]
        scale = np.sqrt(np.diag(block))
        scaled = shift[columns] / scale
        wald = scaled @ np.linalg.pinv(block / np.outer(scale, scale)) @ scaled
        evidence[kind] = float(chdtrc(len(columns), wald))
    clearest = min(evidence.values())
    return tuple(kind for kind, p in evidence.items() if p <= max(clearest, _NAMING_LEVEL))


def _moments(values: Floats) -> Moments:
    deviations = centred(values)
    sd = np.sqrt(deviations @ deviations / max(len(values) - 1, 1))
    return Moments(float(values[0] - deviations[0]), float(sd))


def _interval(sample: Sample, ends: tuple[int, int], level: float) -> Interval:
    first, last = (min(max(int(end), 1), sample.n - 1) for end in ends)
    indices = int(sample.index[first]), int(sample.index[last])
    return Interval(level, *indices, sample.label(first), sample.label(last))
