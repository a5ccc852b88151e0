"""Least squares one row at a time, by square-root-free Givens rotations (Gentleman, 1973).

A fit with ``k`` regressors lives in the top left ``(k + 1, k + 1)`` corner of a zeroed array,
the *factor*. Its diagonal holds the pivots and, last, the residual sum of squares. Above the
diagonal is a unit triangle whose last column belongs to the response. The rest of the last row
holds each regressor's sum of squares, against which rounding residue is told from information.
"""

import math

from detectors.numerics.compiled import Floats, inlined

# What remains of a regressor after the earlier ones is rounding below this share of its square.
RESIDUE = 1e-20


@inlined
def rotate_in(factor: Floats, row: Floats, k: int, weight: float) -> float:
    """Add ``row`` (k regressors, then the response; overwritten) and return its recursive residual.

    The residual is NaN when the row was spent on identifying a coefficient, as the first k are.
    """
    for i in range(k):
        factor[k, i] += weight * row[i] * row[i]
    for i in range(k):
        entry = row[i]
        pivot = factor[i, i]
        gain = weight * entry * entry
        if pivot == 0.0 and gain <= RESIDUE * factor[k, i]:
            continue
        inverse = 1.0 / (pivot + gain)
        keep = pivot * inverse
        take = weight * entry * inverse
        factor[i, i] = pivot + gain
        for j in range(i + 1, k + 1):
            incoming = row[j]
            row[j] = incoming - entry * factor[i, j]
            factor[i, j] = keep * factor[i, j] + take * incoming
        if pivot == 0.0:
            return math.nan
        weight *= keep
    factor[k, k] += weight * row[k] * row[k]
    return float(row[k]) * math.sqrt(weight)


@inlined
def solve(factor: Floats, k: int, coefficients: Floats) -> None:
    """Write the k coefficients; one that the rows so far do not identify is 0."""
    for i in range(k - 1, -1, -1):
        value = factor[i, k]
        for j in range(i + 1, k):
            value -= factor[i, j] * coefficients[j]
        coefficients[i] = value
