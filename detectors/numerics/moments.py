"""Small dense least squares from cross products, and robust summaries, for compiled callers."""

import numpy as np

from detectors.numerics.compiled import Floats, kernel, lean, vectorised

# Cross products square the condition number, so collinearity shows at this share of a square.
_COLLINEAR = 1e-11
_SUBSAMPLE = 128
_NORMAL_90 = 1.6448536269514722


@vectorised
def dot(left: Floats, right: Floats) -> float:
    """The inner product, without the cost of a call into BLAS."""
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@vectorised
def write_cross_products(columns: Floats, gram: Floats) -> None:
    """The Gram matrix of the variables, given one to a row."""
    for i in range(len(columns)):
        for j in range(i, len(columns)):
            total = 0.0
            for t in range(columns.shape[1]):
                total += columns[i, t] * columns[j, t]
            gram[i, j] = gram[j, i] = total


@kernel
def cross_products(columns: Floats) -> Floats:
    """The same, as a new array."""
    gram = np.empty((len(columns), len(columns)))
    write_cross_products(columns, gram)
    return gram


@lean
def write_factor(gram: Floats, k: int, factor: Floats) -> None:
    """Eliminate the first k variables: a factor that ``detectors.numerics.givens.solve`` can read.

    A variable that the earlier ones explain gets a zero pivot.
    """
    size = len(gram)
    for i in range(size):
        for j in range(size):
            factor[i, j] = gram[i, j]
    for i in range(k):
        pivot = factor[i, i]
        if pivot <= _COLLINEAR * gram[i, i]:
            for j in range(i, size):
                factor[i, j] = 0.0
            continue
        for j in range(i + 1, size):
            multiple = factor[i, j] / pivot
            for column in range(j, size):
                factor[j, column] -= multiple * factor[i, column]
            factor[i, j] = multiple


@kernel
def factorise(gram: Floats, k: int) -> Floats:
    """The same, as a new array."""
    factor = np.empty(gram.shape)
    write_factor(gram, k, factor)
    return factor


@lean
def trace_of_ratio(factor: Floats, numerator: Floats, k: int, weights: Floats) -> float:
    """trace(inverse(A) @ numerator) over the first k variables, less redundant ones.

    ``factor`` is that of A, and ``weights`` is scratch space.
    """
    total = 0.0
    for i in range(k):
        if factor[i, i] == 0.0:
            continue
        # The combination of variables 0..i that is orthogonal to those before i.
        weights[i] = 1.0
        for j in range(i - 1, -1, -1):
            weights[j] = 0.0
            for later in range(j + 1, i + 1):
                weights[j] -= factor[j, later] * weights[later]
        for a in range(i + 1):
            for b in range(i + 1):
                total += weights[a] * weights[b] * numerator[a, b] / factor[i, i]
    return total


@lean
def _move_below(values: Floats, low: int, high: int, bound: float) -> int:
    """Gather the values under ``bound`` first, without a branch that would be mispredicted."""
    for i in range(low, high):
        value = values[i]
        values[i] = values[low]
        values[low] = value
        low += value < bound
    return low


@lean
def _select(values: Floats, rank: int) -> float:
    """The value of that rank; reorders ``values``."""
    low, high = int(np.int64(0)), len(values)
    while high - low > 1:
        pivot = values[(low + high) // 2]
        split = _move_below(values, low, high, pivot)
        if split == low:
            # The pivot is the least, so set aside all that equal it.
            split = max(_move_below(values, low, high, np.nextafter(pivot, np.inf)), low + 1)
            if rank < split:
                return float(pivot)
        low, high = (low, split) if rank < split else (split, high)
    return float(values[rank])


@kernel
def centre_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and a scale that is the sd for Gaussian data; both from an even subsample.

    The scale comes from the 90th percentile of the distances, not their median, so that it stays
    positive for sparse counts. It is 0 only when all values are equal.
    """
    size = min(len(values), _SUBSAMPLE)
    sample = np.empty(size)
    for i in range(size):
        sample[i] = values[i * len(values) // _SUBSAMPLE if size == _SUBSAMPLE else i]
    centre = _select(sample, size // 2)
    for i in range(size):
        sample[i] = abs(sample[i] - centre)
    spread = _select(sample, int(0.9 * (size - 1) + 0.5)) / _NORMAL_90
    if spread == 0.0:
        for value in values:
            spread += abs(value - centre) / len(values)
    return centre, spread
