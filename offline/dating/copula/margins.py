"""The two columns as ranks, with what happens in each one alone taken out."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.regression import least_squares, rounding_floor, segments
from offline.core.sample import Sample, build, subsample
from offline.dating.probabilistic.profile import split_log_likelihood, stable_log_likelihood

_SHORTEST_REGIME = 15


class Margin(NamedTuple):
    """``ranks`` lie between 0 and 1, and start afresh at each position in ``breaks``."""

    sample: Sample
    ranks: Floats
    breaks: list[int]


def split_columns(sample: Sample) -> list[Sample]:
    """A sample for each column, with the same rows and the model's own lags, trend and cycle."""
    inputs = sample.inputs
    if len(inputs.x_names) != 1:
        raise InputError(
            "a copula joins two columns: give one as y and the other as x, "
            f"not {1 + len(inputs.x_names)} in all"
        )
    pair = np.column_stack([inputs.y, inputs.x])
    pair[~np.isfinite(pair).all(axis=1)] = np.nan
    alone = replace(inputs, x=inputs.x[:, :0], x_names=())
    samples = [
        build(replace(alone, name=name, y=column), sample.model)
        for name, column in zip((inputs.name, *inputs.x_names), pair.T, strict=True)
    ]
    # Counters restart at rows of their own.
    common = np.intersect1d(samples[0].index, samples[1].index)
    return [subsample(each, np.searchsorted(each.index, common)) for each in samples]


def rank_margin(sample: Sample) -> Margin:
    """Rank a column's residuals within each of its own regimes of level and scale."""
    fit = least_squares(sample.y, sample.design)
    if fit.rss <= rounding_floor(sample.y):
        raise InputError(f"{sample.inputs.name} does not vary, so it has no dependence to change")
    # Where nothing but the mean is taken out, equal values must stay exactly equal.
    values = fit.residuals if sample.design.shape[1] > 1 else sample.y
    breaks = _own_breaks(values, 0, 2 * math.log(sample.n) + 4)
    ranks = np.concatenate([uniform_ranks(values[rows]) for rows in segments(breaks, sample.n)])
    return Margin(sample, ranks, breaks)


def uniform_ranks(values: Floats) -> Floats:
    """Ranks over one more than their number; equal values share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[which] / (len(values) + 1))


def _own_breaks(values: Floats, first: int, threshold: float) -> list[int]:
    """Binary segmentation by the likelihood ratio of the normal scores."""
    if len(values) < 2 * _SHORTEST_REGIME:
        return []
    scores, ones = ndtri(uniform_ranks(values)), np.ones((len(values), 1))
    profile = split_log_likelihood(scores, ones, "both", _SHORTEST_REGIME)
    at = int(profile.argmax())
    if 2 * (profile[at] - stable_log_likelihood(scores, ones)) < threshold:
        return []
    before, after = values[:at], values[at:]
    return [
        *_own_breaks(before, first, threshold),
        first + at,
        *_own_breaks(after, first + at, threshold),
    ]
