"""Small dense least squares from cross products, for compiled callers."""

import numpy as np

from detectors.numerics.compiled import Floats, kernel, lean, vectorised

# Cross products square the condition number, so collinearity shows at this share of a square.
_COLLINEAR = 1e-11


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
