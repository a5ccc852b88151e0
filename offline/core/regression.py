"""Least squares that loses no digits to offsets or units, and survives a singular design."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Flags, Floats

# A direction with less than this share of the design's length is rounding, not information.
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression. ``root @ root.T`` is the (pseudo-)inverse of ``x.T @ x``.

    ``basis`` is orthonormal and spans the design: it equals ``x @ root``, without the rounding.
    """

    coefficients: Floats
    residuals: Floats
    root: Floats
    basis: Floats

    @property
    def rss(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    @property
    def variance(self) -> float:
        """The unbiased estimate of the errors' variance."""
        return self.rss / max(len(self.residuals) - self.rank, 1)


def centred(values: Floats) -> Floats:
    """Values less their mean down each column; a constant column becomes exactly zero."""
    shifted = values - values[:1]
    return np.asarray(shifted - shifted.sum(axis=0) / max(len(values), 1))


def has_intercept(x: Floats) -> bool:
    """Whether the first column is all ones."""
    return bool(x.size and (x[:, 0] == 1.0).all())


def centred_design(x: Floats) -> Floats:
    """A design that starts with an intercept, with its other columns centred: the same fit."""
    design = centred(x)
    design[:, 0] = 1.0
    return design


def least_squares(y: Floats, x: Floats) -> Fit:
    """Regress ``y`` on ``x``. Directions that the rows do not identify get no weight.

    >>> least_squares(np.array([1.0, 3.0, 5.0]), np.vander([0.0, 1.0, 2.0], 2, True)).coefficients
    array([1., 2.])
    """
    intercept = has_intercept(x)
    design, response = (centred_design(x), centred(y)) if intercept else (x, y)
    lengths = np.sqrt(np.einsum("ij,ij->j", design, design))
    lengths[lengths == 0] = 1.0
    left, singular, right = np.linalg.svd(design / lengths, full_matrices=False)
    rank = int((singular > _RANK_TOLERANCE * singular.max(initial=0.0)).sum())
    basis = left[:, :rank]
    root = right[:rank].T / singular[:rank] / lengths[:, None]
    if intercept:
        root[0] -= (x[0, 1:] - design[0, 1:]) @ root[1:]
    projection = basis.T @ response
    coefficients = root @ projection
    if intercept:
        coefficients[0] += y[0] - response[0]
    return Fit(coefficients, response - basis @ projection, root, basis)


def rounding_floor(y: Floats) -> float:
    """The residual sum of squares below which a fit of ``y`` is perfect but for rounding."""
    if not len(y):
        return 0.0
    spread = centred(y)
    return float(1e-24 * (spread @ spread) + 1e-30 * (y @ y) + 1e-280)


def independent_columns(x: Floats, *, centre: bool = True) -> Flags:
    """Which columns add something to those before. With ``centre``, the first is the intercept."""
    rows, count = x.shape
    kept = np.ones(count, dtype=np.bool_)
    if rows <= count or count == centre:
        # With so few rows every design is singular; that is too little data, not collinearity.
        return kept
    floors = 1e-14 * np.linalg.norm(x, axis=0)
    columns = np.asarray(np.linalg.qr(centred(x) if centre else x, mode="r"))
    floors += _RANK_TOLERANCE * np.linalg.norm(columns, axis=0)
    for i in range(centre, count):
        length = np.linalg.norm(columns[:, i])
        kept[i] = length > floors[i]
        if kept[i]:
            direction = columns[:, i] / length
            columns[:, i + 1 :] -= np.outer(direction, direction @ columns[:, i + 1 :])
    return kept


def segments(positions: Sequence[int], rows: int) -> list[slice]:
    """The regimes that breaks at these positions (first rows of new regimes) cut the rows into."""
    return [slice(int(start), int(stop)) for start, stop in pairwise([0, *positions, rows])]


def fixed_effects(y: Floats, x: Floats, fixed: Floats, positions: Sequence[int]) -> Fit:
    """The fit of the fixed columns, once each regime's own ``x`` is taken out of them and ``y``.

    Its residuals are those of the whole model (Frisch-Waugh), at a fraction of the memory.
    """
    columns = np.column_stack([y, fixed])
    lengths = np.linalg.norm(centred(fixed), axis=0)
    for regime in segments(positions, len(y)):
        basis = least_squares(y[regime], x[regime]).basis
        part = centred(columns[regime]) if has_intercept(x) else columns[regime]
        columns[regime] = part - basis @ (basis.T @ part)
    # A fixed step that coincides with a break leaves only rounding, which must not be fitted.
    absorbed = np.linalg.norm(columns[:, 1:], axis=0) <= _RANK_TOLERANCE * lengths
    columns[:, 1:][:, absorbed] = 0.0
    return least_squares(columns[:, 0], columns[:, 1:])


@dataclass(frozen=True, eq=False)
class SegmentedFit:
    """A regression whose ``x`` coefficients break at given positions while the fixed ones stay."""

    regimes: list[slice]
    fits: list[Fit]
    fixed: Fit

    @property
    def residuals(self) -> Floats:
        return self.fixed.residuals

    @property
    def rss(self) -> float:
        return self.fixed.rss


def fit_segments(y: Floats, x: Floats, fixed: Floats, positions: Sequence[int]) -> SegmentedFit:
    """Fit every regime. Each of ``fits`` regresses ``y``, less the fixed part, on ``x``."""
    regimes = segments(positions, len(y))
    if not fixed.shape[1]:
        fits = [least_squares(y[rows], x[rows]) for rows in regimes]
        residuals = np.concatenate([own.residuals for own in fits])
        return SegmentedFit(regimes, fits, Fit(np.empty(0), residuals, np.empty((0, 0)), fixed))
    common = fixed_effects(y, x, fixed, positions)
    rest = y - fixed @ common.coefficients
    return SegmentedFit(regimes, [least_squares(rest[rows], x[rows]) for rows in regimes], common)
