"""From shared dates to a result: their intervals, the mean series, and each series' part."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import fdtrc
from scipy.stats import false_discovery_control

from detectors.numerics.compiled import Floats
from offline.core.covariance import Covariance
from offline.core.describe import describe_breaks, describe_regimes, regimes_with
from offline.core.regression import centred, segments
from offline.core.results import Regime
from offline.core.sample import Sample
from offline.core.sizes import sizes_of
from offline.dating.common.noise import PanelNoise
from offline.dating.common.panel import Member, Panel
from offline.dating.common.result import Part
from offline.dating.inference import f_statistic
from offline.dating.intervals import Side, date_margins

_ROBUST = Covariance("prewhitened", pooled=True)


def _long_run_variance(values: Floats) -> float:
    return float(_ROBUST.of_scores(np.ones((len(values), 1)), values)[0, 0])


def shared_intervals(
    panel: Panel, positions: Sequence[int], noise: PanelNoise, level: float
) -> Iterator[tuple[int, int]]:
    """Bai's (1997) law, with the errors summed across the series before they are squared."""
    errors, edges = noise.across(panel.residuals(positions)), [0, *positions, panel.n]
    for i, at in enumerate(positions):
        start, stop, others = edges[i], edges[i + 2], [*positions[:i], *positions[i + 1 :]]
        # Leaving the break out moves each side's fit by the other side's share of the shift.
        shifts = (noise.across(panel.residuals(others)) - errors)[start:stop]
        before, after = at - start, stop - at
        shifts *= np.repeat([-1 / after, 1 / before], [before, after])[:, None] * (stop - start)
        own = errors[start:stop]
        # Each estimated shift holds some noise, and over many series that would pass for signal.
        chance = sum(map(_long_run_variance, own.T)) * (1 / before + 1 / after)
        signal = float((shifts**2).sum(axis=1).mean()) - chance * _width(panel)
        if signal <= 0:
            yield start, stop
            continue
        side = Side(signal, _long_run_variance((shifts * own).sum(axis=1)))
        earlier, later = date_margins(side, side, level)
        yield at - math.ceil(earlier), at + math.ceil(later)


def _width(panel: Panel) -> int:
    return int(panel.members[0].sample.x.shape[1])


def mean_series(panel: Panel, positions: Sequence[int]) -> tuple[Sample, Floats]:
    """The mean of the series as a sample, with their fixed terms as its cycle; and its fit."""

    def mean(columns: list[Floats]) -> Floats:
        # About each series' own mean, so that one that is missing moves nothing.
        table = panel.table(columns, np.nan)
        means = np.nanmean(table, axis=0)
        return np.asarray(np.nanmean(table - means, axis=1) + means.mean())

    samples, fits = [m.sample for m in panel.members], [m.fit(positions) for m in panel.members]
    steady = [centred(s.fixed) @ f.fixed.coefficients for s, f in zip(samples, fits, strict=True)]
    y = mean([s.y - part for s, part in zip(samples, steady, strict=True)])
    x = [
        np.nanmean(panel.table([s.x[:, j] for s in samples], np.nan), axis=1)
        for j in range(_width(panel))
    ]
    first = samples[0]
    sample = replace(
        first,
        y=y,
        x=np.column_stack(x),
        fixed=np.empty((panel.n, 0)),
        fixed_names=(),
        index=panel.index,
        cycle=mean([s.cycle + part for s, part in zip(samples, steady, strict=True)]),
        skipped=(),
        notes=panel.notes,
        inputs=replace(first.inputs, name=f"mean of {len(samples):,} series"),
    )
    return sample, y - mean([fit.residuals for fit in fits])


def mean_regimes(
    panel: Panel, positions: Sequence[int], mean: Sample, fitted: Floats
) -> tuple[Regime, ...]:
    """The mean of the series' coefficients, with Driscoll and Kraay's (1998) standard errors.

    The intercept is at the usual values of the fixed terms.
    """
    edges, regimes = [0, *positions, panel.n], segments(positions, panel.n)
    whole = [
        m for m in panel.members if np.diff(np.searchsorted(m.rows, edges)).min() > _width(panel)
    ]
    if not whole:
        return describe_regimes(mean, positions)
    coefficients = np.zeros((len(regimes), _width(panel)))
    influence = np.zeros((panel.n, _width(panel)))
    for member in whole:
        fit = member.fit(positions)
        coefficients += np.array([own.coefficients for own in fit.fits]) / len(whole)
        coefficients[:, 0] += member.sample.fixed.mean(axis=0) @ fit.fixed.coefficients / len(whole)
        pulls = [own.basis @ own.root.T * own.residuals[:, None] for own in fit.fits]
        influence[member.rows] += np.vstack(pulls) / len(whole)
    variances = [[_long_run_variance(c) * len(c) for c in influence[rows].T] for rows in regimes]
    sds = np.array([(mean.y - fitted)[rows].std() for rows in regimes])
    return regimes_with(mean, positions, coefficients, np.sqrt(np.abs(variances)), sds)


def parts_in(panel: Panel, positions: Sequence[int], significance: float) -> list[list[Part]]:
    """For each break, every series that has rows on both sides, the clearest first.

    Of those that are said to take part, ``significance`` is the share expected to be false.
    """
    every: list[list[Part]] = [[] for _ in positions]
    for member in panel.members:
        for i, part in _parts_of(member, positions):
            every[i].append(part)
    for parts in filter(None, every):
        rates = false_discovery_control([part.p_value for part in parts])
        parts[:] = [
            replace(p, took_part=bool(q <= significance)) for p, q in zip(parts, rates, strict=True)
        ]
        parts.sort(key=lambda part: part.p_value)
    return every


def _parts_of(member: Member, positions: Sequence[int]) -> Iterator[tuple[int, Part]]:
    sample, cuts, fit = member.sample, member.cuts(positions), member.fit(positions)
    breaks = describe_breaks(sample, cuts, [(at, at) for at in cuts], fit=fit)
    regimes, width = describe_regimes(sample, cuts, fit=fit), sample.x.shape[1]
    y = sample.y - sample.fixed @ fit.fixed.coefficients
    for i, at in enumerate(np.searchsorted(member.rows, positions).tolist()):
        if at not in cuts:
            continue
        old, new = regimes[(own := cuts.index(at)) : own + 2]
        if min(old.n, new.n) > width + 1:
            rows = slice(at - old.n, at + new.n)
            statistic = f_statistic(y[rows], sample.x[rows], sample.x[rows, :0], [old.n], _ROBUST)
            sizes = tuple(sizes_of(sample, breaks[own], old, new))
            yield (
                i,
                Part(
                    member.name,
                    sizes,
                    float(fdtrc(width, old.n + new.n - 2 * width, statistic / width)),
                    False,
                ),
            )
