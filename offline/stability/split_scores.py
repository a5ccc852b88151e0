"""The evidence for one break, at every position at once, from the residuals of the stable model.

A break at t adds the regressors ``x`` times an indicator of the rows before t. What they explain
follows from running sums, so no regression is fitted twice. Fixed regressors are allowed.
"""

from collections.abc import Iterator

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import least_squares
from offline.dating.partition import split_costs

# Running sums of matrices are held for this many numbers at a time.
_CHUNK = 1_000_000
# The columns are orthonormal, so an eigenvalue below this is a direction that a side lacks.
_SINGULAR = 1e-11


def _running_products(left: Floats, right: Floats, chunk: int) -> Iterator[Floats]:
    """The running sums of the outer products of two tables' rows, ``chunk`` rows at a time."""
    total = np.zeros((left.shape[1], right.shape[1]))
    for start in range(0, len(left), chunk):
        rows = slice(start, start + chunk)
        sums = np.cumsum(left[rows, :, None] * right[rows, None, :], axis=0) + total
        total = sums[-1]
        yield sums


def split_roots(changing: Floats, whole: Floats, weights: Floats | None = None) -> Iterator[Floats]:
    """For breaks after each row, in chunks: the inverse square root of the scores' covariance.

    ``changing`` and ``whole`` are orthonormal bases of the changing columns and of all columns.
    ``weights`` are the errors' relative variances, equal unless given.
    """
    chunk = max(_CHUNK // max(changing.shape[1] * whole.shape[1], 1), 1)
    weighted = changing if weights is None else changing * weights[:, None]
    spread = whole.T @ (whole if weights is None else whole * weights[:, None])
    for own, overlap, weighted_overlap in zip(
        _running_products(weighted, changing, chunk),
        _running_products(changing, whole, chunk),
        _running_products(weighted, whole, chunk),
        strict=True,
    ):
        cross = (weighted_overlap - overlap @ spread / 2) @ overlap.mT
        values, vectors = np.linalg.eigh(own - cross - cross.mT)
        yield vectors / np.sqrt(np.where(values > _SINGULAR, values, np.inf))[:, None] @ vectors.mT


def split_scores(
    changing: Floats, whole: Floats, residuals: Floats, weights: Floats | None = None
) -> Floats:
    """For each position from 0 to n: the added regressors' scores, scaled like the errors."""
    sums = np.zeros((len(changing) + 1, changing.shape[1]))
    np.cumsum(changing * residuals[:, None], axis=0, out=sums[1:])
    done = 1
    for roots in split_roots(changing, whole, weights):
        rows = slice(done, done + len(roots))
        sums[rows] = np.einsum("ti,tij->tj", sums[rows], roots)
        done = rows.stop
    return sums


def split_gains(y: Floats, x: Floats, fixed: Floats) -> Floats:
    """How far one break lowers the residual sum of squares, at each position from 0 to n."""
    stable = least_squares(y, np.hstack([x, fixed]))
    if not fixed.shape[1]:
        return np.maximum(stable.rss - split_costs(y, x), 0.0)
    scores = split_scores(least_squares(y, x).basis, stable.basis, stable.residuals)
    return np.asarray((scores**2).sum(axis=1))


def drawn_gains(
    changing: Floats, whole: Floats, roots: Floats, last: slice | Integers, errors: Floats
) -> tuple[Floats, Floats]:
    """For each column of ``errors``: the squared scores by date, and the residual sum of squares.

    ``last`` picks the row before each date, and ``roots`` are the ``split_roots`` of those rows.
    """
    residuals = errors - whole @ (whole.T @ errors)
    sums = np.cumsum(changing[:, :, None] * residuals[:, None, :], axis=0)
    return ((roots @ sums[last]) ** 2).sum(axis=1), (residuals**2).sum(axis=0)
