"""Regimes whose error densities are Gaussian-kernel estimates from the reference rows."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, kernel

# Far from every reference row a density underflows; it is held here so that its log is finite.
_LEAST_DENSITY = 1e-300


class KernelRegimes:
    """``errors`` has a row for each regime: every observation's error under its coefficients.

    With ``pooled``, both regimes' reference errors go into one density.
    """

    def __init__(self, errors: Floats, bandwidths: Floats, pooled: bool) -> None:
        self.errors, self.bandwidths, self.pooled = errors, bandwidths, pooled
        self.n = errors.shape[1]

    def log_ratios(self, head: int, tail: int) -> Floats:
        """For each row, the log of its density in the first regime over that in the second."""
        sums = _reference_sums(self.errors, self.bandwidths, self.pooled, head, tail)
        counts = np.ones(2) if self.pooled else np.array([head, self.n - tail])
        first, second = np.log(sums / (counts * self.bandwidths)[:, None])
        return np.asarray(first - second)

    def meet(self, head: int, tail: int) -> int:
        """Grow the reference rows one at a time until they meet."""
        return _meet(self.errors, self.bandwidths, self.pooled, head, tail)


@kernel
def _add_reference(
    sums: Floats, errors: Floats, bandwidths: Floats, pooled: bool, side: int, t: int, span: range
) -> None:
    for regime in range(2):
        if pooled or regime == side:
            for row in span:
                distance = (errors[regime, row] - errors[side, t]) / bandwidths[regime]
                sums[regime, row] += math.exp(-0.5 * distance * distance)


@kernel
def _reference_sums(
    errors: Floats, bandwidths: Floats, pooled: bool, head: int, tail: int
) -> Floats:
    n = errors.shape[1]
    sums = np.full((2, n), _LEAST_DENSITY)
    for t in range(n):
        if t < head or t >= tail:
            _add_reference(sums, errors, bandwidths, pooled, int(t >= tail), t, range(n))
    return sums


@kernel
def _meet(errors: Floats, bandwidths: Floats, pooled: bool, head: int, tail: int) -> int:
    n = errors.shape[1]
    sums = _reference_sums(errors, bandwidths, pooled, head, tail)
    while head < tail:
        mass = bandwidths[1] / bandwidths[0] * (1.0 if pooled else (n - tail) / head)
        lead = (tail - head) * math.log(mass)
        for row in range(head, tail):
            lead += math.log(sums[0, row] / sums[1, row])
        if lead > 0:
            side, t, head = 0, head, head + 1
        else:
            side, t, tail = 1, tail - 1, tail - 1
        _add_reference(sums, errors, bandwidths, pooled, side, t, range(head, tail))
    return head
