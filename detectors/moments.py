"""Small dense least squares from cross products, and robust summaries, for compiled callers."""

import numpy as np

from detectors.compiled import Floats, kernel, vectorised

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


@kernel
def cross_products(columns: Floats) -> Floats:
    """The Gram matrix of the variables, given one to a row."""
    size = len(columns)
    gram = np.empty((size, size))
    for i in range(size):
        for j in range(i, size):
            gram[i, j] = gram[j, i] = dot(columns[i], columns[j])
    return gram


@kernel
def factorise(gram: Floats, k: int) -> Floats:
    """Eliminate the first k variables: a factor that ``detectors.givens.solve`` can read.

    A variable that the earlier ones explain gets a zero pivot.
    """
    size = len(gram)
    factor = gram.copy()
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
    return factor


@kernel
def trace_of_ratio(denominator: Floats, numerator: Floats, k: int) -> float:
    """trace(inverse(denominator) @ numerator) over the first k variables, less redundant ones."""
    factor = factorise(denominator, k)
    weights = np.empty(k)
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


@kernel
def _select(values: Floats, rank: int) -> float:
    """Hoare's selection; reorders ``values``."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot = values[(low + high) // 2]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if rank <= j:
            high = j
        elif rank >= i:
            low = i
        else:
            break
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
        sample[i] = values[i * len(values) // size]
    centre = _select(sample, size // 2)
    for i in range(size):
        sample[i] = abs(sample[i] - centre)
    spread = _select(sample, int(0.9 * (size - 1) + 0.5)) / _NORMAL_90
    if spread == 0.0:
        for value in values:
            spread += abs(value - centre) / len(values)
    return centre, spread
