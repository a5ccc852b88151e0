"""Regimes whose error densities are Gaussian-kernel estimates from the reference rows."""

import math

import numpy as np

from detectors.numerics.compiled import Floats, Integers, kernel
from offline.core.progress import report

# Far from every reference row a density underflows; it is held here so that its log is finite.
_LEAST_DENSITY = 1e-300
# The work is quadratic, so compiled code returns this often: to report, or to be interrupted.
_ROWS_AT_A_TIME = 500


class KernelRegimes:
    """``errors`` has a row for each regime: every observation's error under its coefficients.

    With ``pooled``, both regimes' reference errors go into one density.
    """

    def __init__(self, errors: Floats, bandwidths: Floats, pooled: bool) -> None:
        self.errors, self.bandwidths, self.pooled = errors, bandwidths, pooled
        self.n = errors.shape[1]

    def log_ratios(self, head: int, tail: int) -> Floats:
        """For each row, the log of its density in the first regime over that in the second."""
        sums = self._sums(head, tail)
        counts = np.ones(2) if self.pooled else np.array([head, self.n - tail])
        first, second = np.log(sums / (counts * self.bandwidths)[:, None])
        return np.asarray(first - second)

    def meet(self, head: int, tail: int) -> int:
        """Grow the reference rows one at a time until they meet."""
        sums, gap = self._sums(head, tail), tail - head
        while head < tail:
            head, tail = _approach(sums, self.errors, self.bandwidths, self.pooled, head, tail)
            if head < tail:
                report(1 - ((tail - head) / gap) ** 2)
        return head

    def _sums(self, head: int, tail: int) -> Floats:
        sums, rows = np.full((2, self.n), _LEAST_DENSITY), np.r_[:head, max(head, tail) : self.n]
        for done in range(0, len(rows), _ROWS_AT_A_TIME):
            if done:
                report(done / len(rows))
            part = rows[done : done + _ROWS_AT_A_TIME]
            _add_references(sums, self.errors, self.bandwidths, self.pooled, part, tail)
        return sums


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
def _add_references(
    sums: Floats, errors: Floats, bandwidths: Floats, pooled: bool, rows: Integers, tail: int
) -> None:
    for t in rows:
        _add_reference(sums, errors, bandwidths, pooled, int(t >= tail), t, range(errors.shape[1]))


@kernel
def _approach(
    sums: Floats, errors: Floats, bandwidths: Floats, pooled: bool, head: int, tail: int
) -> tuple[int, int]:
    n = errors.shape[1]
    for _ in range(min(tail - head, _ROWS_AT_A_TIME)):
        mass = bandwidths[1] / bandwidths[0] * (1.0 if pooled else (n - tail) / head)
        lead = (tail - head) * math.log(mass)
        for row in range(head, tail):
            lead += math.log(sums[0, row] / sums[1, row])
        if lead > 0:
            side, t, head = 0, head, head + 1
        else:
            side, t, tail = 1, tail - 1, tail - 1
        _add_reference(sums, errors, bandwidths, pooled, side, t, range(head, tail))
    return head, tail
