"""From break positions to the breaks and regimes of a result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc

from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import SegmentedFit, fit_segments, rounding_floor
from offline.core.results import Break, Interval, Moments, Regime
from offline.core.sample import Sample

# Beside the clearest one, a kind of coefficient is named as changed only at this significance.
_NAMING_LEVEL = 0.01
_ROUNDING = 16 * np.finfo(np.float64).eps


def describe_breaks(
    sample: Sample,
    positions: Sequence[int],
    intervals: Sequence[tuple[int, int]] | Integers,
    *,
    level: float = 0.95,
    changed: Sequence[Sequence[str]] | None = None,
    fit: SegmentedFit | None = None,
) -> tuple[Break, ...]:
    """Breaks at ``positions``: usable rows, each the first of a new regime, in rising order.

    ``intervals`` are pairs of positions, both included, and are clipped to the sample. Without
    ``changed``, each break names the coefficients that differ across it. ``fit`` saves a refit.
    """
    if changed is None:
        fit = fit or fit_segments(sample.y, sample.x, sample.fixed, positions)
        changed = [changed_coefficients(sample, fit, i) for i in range(len(positions))]
    moments, at = _moments(sample, positions), np.array(positions, dtype=np.int64)
    ends = np.array(intervals, dtype=np.int64).reshape(-1, 2).clip(1, max(sample.n - 1, 1))
    spans = zip(_spans(sample, at - 1, at), _spans(sample, *ends.T), strict=True)
    return tuple(
        Break(
            index=index,
            last_before=old,
            first_after=new,
            changed=tuple(changed[i]),
            interval=Interval(level, *interval),
            before=moments[i],
            after=moments[i + 1],
            _times=times,
        )
        for i, ((_, index, old, new, times), interval) in enumerate(spans)
    )


def _spans(
    sample: Sample, firsts: Integers, lasts: Integers
) -> Iterator[tuple[int, int, str, str, tuple[Any, Any]]]:
    """For each pair of positions: both indices, both labels, and the pair of the user's times."""
    starts, ends = sample.index[firsts], sample.index[lasts]
    (from_labels, from_times), (to_labels, to_times) = map(sample.inputs.stamps, (starts, ends))
    times = zip(from_times, to_times, strict=True)
    return zip(starts.tolist(), ends.tolist(), from_labels, to_labels, times, strict=True)


def largest_first(breaks: Sequence[Break]) -> list[Break]:
    """By how far the mean and the sd moved, for where there is no room to show every break."""

    def size(found: Break) -> float:
        return abs(found.after.mean - found.before.mean) + abs(found.after.sd - found.before.sd)

    return sorted(breaks, key=size, reverse=True)


def describe_regimes(
    sample: Sample,
    positions: Sequence[int],
    standard_errors: Floats | None = None,
    *,
    fit: SegmentedFit | None = None,
) -> tuple[Regime, ...]:
    """The regimes between breaks, with least-squares coefficients.

    ``standard_errors`` has a row for each regime: the changing columns, then the fixed ones.
    Without it they are the textbook ones, from each regime's own variance.
    """
    fit = fit or fit_segments(sample.y, sample.x, sample.fixed, positions)
    fixed_errors = np.linalg.norm(fit.fixed.root, axis=1) * np.sqrt(fit.fixed.variance)
    sds = np.sqrt([own.variance for own in fit.fits])
    if standard_errors is None:
        changing = np.array([np.linalg.norm(own.root, axis=1) for own in fit.fits]) * sds[:, None]
        standard_errors = np.hstack([changing, np.tile(fixed_errors, (len(sds), 1))])
    coefficients = np.array([[*own.coefficients, *fit.fixed.coefficients] for own in fit.fits])
    return regimes_with(sample, positions, coefficients, standard_errors, sds)


def regimes_with(
    sample: Sample, positions: Sequence[int], coefficients: Floats, errors: Floats, sds: Floats
) -> tuple[Regime, ...]:
    """The estimates have a row for each regime: the changing columns, then the fixed ones."""
    names, edges = sample.x_names + sample.fixed_names, np.array([0, *positions, sample.n])
    rounding = _roundings(sample, positions)
    if (is_exact := sds <= rounding).any():
        # An exact fit: show its zeros as zeros.
        reach = np.maximum.reduceat(np.abs(sample.design), edges[:-1])
        coefficients, errors = (
            np.where(is_exact[:, None] & (np.abs(each) * reach <= rounding[:, None]), 0.0, each)
            for each in (coefficients, errors)
        )
        sds = np.where(is_exact, 0.0, sds)
    values, own_errors = (
        [dict(zip(names, row, strict=True)) for row in zip(*each.T.tolist(), strict=True)]
        for each in (coefficients, errors)
    )
    lengths, own_sds = np.diff(edges).tolist(), sds.tolist()
    return tuple(
        Regime(first, last, start, end, lengths[i], values[i], own_errors[i], own_sds[i], times)
        for i, (first, last, start, end, times) in enumerate(
            _spans(sample, edges[:-1], edges[1:] - 1)
        )
    )


def _roundings(sample: Sample, positions: Sequence[int]) -> Floats:
    """The size of the errors that arithmetic alone leaves in each regime."""
    own = np.maximum.reduceat(np.maximum(np.abs(sample.y), np.abs(sample.cycle)), [0, *positions])
    # Fixed effects and cycles carry the rounding of the other regimes into a regime of zeros.
    others = np.abs(sample.y[:: sample.n // 200 + 1])
    return np.asarray(_ROUNDING * np.maximum(own, np.sort(others)[-len(others) // 10]))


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
    contrasts = np.eye(len(kinds))
    if sample.inputs.intercept:
        contrasts[0] = anchor
    sides = fit.fits[which : which + 2]
    shift = contrasts @ (sides[1].coefficients - sides[0].coefficients)
    floor = rounding_floor(sample.y)
    spread = contrasts @ np.hstack([side.root * max(side.variance, floor) ** 0.5 for side in sides])
    # A regressor that is constant on one side has no coefficient there to compare.
    known = np.all([np.abs(side.root).sum(axis=1) > 0 for side in sides], axis=0)
    evidence = {}
    for kind in dict.fromkeys(kinds[known].tolist()):
        columns = (kinds == kind) & known
        scale = np.linalg.norm(spread[columns], axis=1)
        # The shortest vector of standardised errors that would explain the shift.
        errors = np.linalg.lstsq(spread[columns] / scale[:, None], shift[columns] / scale)[0]
        evidence[kind] = float(chdtrc(len(scale), errors @ errors))
    if "trend" in evidence and "level" in evidence:
        rows = slice(before.start, after.stop)
        path = np.where(kinds == "trend", sample.x[rows], anchor)
        gaps = path @ (sides[1].coefficients - sides[0].coefficients)
        variance = max(sides[0].variance, sides[1].variance, floor)
        cost = _cost_of_a_kink(gaps, after.start - before.start) / variance
        evidence["level"] = max(evidence["level"], float(chdtrc(1, cost)))
    clearest = min(evidence.values())
    return tuple(kind for kind, p in evidence.items() if p <= max(clearest, _NAMING_LEVEL))


def _cost_of_a_kink(gaps: Floats, position: int) -> float:
    """What it adds to the sum of squares to move a break to where the two trends meet.

    Least squares puts the date of a mere kink a few rows off, where the lines show a false jump.
    """
    costs = [np.inf]
    for outwards in (gaps[position:], gaps[position - 1 :: -1]):
        if len(met := np.flatnonzero(outwards * gaps[position] <= 0)):
            costs.append(float(np.sum(outwards[: met[0]] ** 2)))
    return min(costs)


def _moments(sample: Sample, positions: Sequence[int]) -> list[Moments]:
    """Each regime is measured from its first value, so that a constant one has an sd of just 0."""
    values = sample.y
    starts, rows = [0, *positions], np.diff([0, *positions, len(values)])
    shifted = values - np.repeat(values[starts], rows)
    means = np.add.reduceat(shifted, starts) / rows
    squares = np.add.reduceat((shifted - np.repeat(means, rows)) ** 2, starts)
    sds = np.sqrt(squares / np.maximum(rows - 1, 1))
    sds[sds <= _roundings(sample, positions)] = 0.0
    return [*map(Moments, (values[starts] + means).tolist(), sds.tolist())]
