"""The most likely dates for given numbers of coefficient and variance breaks.

Parameters that are shared across a break tie the segments together, so no dynamic programme is
exact. Several programmes give starts instead, each start is improved one break at a time, and
on a short series branch and bound then proves the winner or replaces it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.dating.joint.breaks import BOTH, COEFFICIENTS, VARIANCE, JointBreaks, breaks_of_kind
from offline.dating.joint.exhaustive import branch_and_bound
from offline.dating.joint.kernels import segment_tables
from offline.dating.joint.likelihood import Likelihood

# A longer series is searched on a grid of about this many dates, then row by row near the best.
_GRID_POINTS = 300
_IMPROVEMENT = 1e-7
# In fits of a model with one column: about a tenth of a second for each pair of counts.
PROOF_BUDGET = 200_000


@dataclass(frozen=True)
class Optimum:
    """``exact`` says that no other dates are more likely, rather than that none were found."""

    breaks: JointBreaks
    log_likelihood: float
    exact: bool = False


class JointSearch:
    """Any two distinct dates, of either kind, are at least ``min_segment`` rows apart."""

    def __init__(
        self, likelihood: Likelihood, min_segment: int, proof_budget: int = PROOF_BUDGET
    ) -> None:
        self.likelihood, self.min_segment = likelihood, min_segment
        self.most_dates = likelihood.n // min_segment - 1
        self._step = -(-likelihood.n // _GRID_POINTS)
        self._budget = proof_budget * 4 / likelihood.sums.shape[1] ** 2
        self._optima: dict[tuple[int, int], Optimum] = {}
        self._insertions: dict[tuple[JointBreaks, int], Optimum] = {}

    def best(self, coefficient_breaks: int, variance_breaks: int) -> Optimum:
        """The optimum with exactly these numbers of breaks."""
        counts = coefficient_breaks, variance_breaks
        if counts not in self._optima:
            self._require_room(max(counts))
            starts = dict.fromkeys(each for each in self._starts(*counts) if each.counts == counts)
            found = max(map(self._improve, starts), key=lambda each: each.log_likelihood)
            self._optima[counts] = self._prove(found)
        return self._optima[counts]

    def best_of_kind(self, count: int, kind: int) -> Optimum:
        """The optimum with ``count`` dates that all have the same kind of break."""
        if kind != BOTH or count == 0:
            return self.best(count * (kind == COEFFICIENTS), count * (kind == VARIANCE))
        self._require_room(count)
        starts = [self._insert(self.best_of_kind(count - 1, BOTH).breaks, BOTH).breaks]
        if count > 1:
            starts.append(breaks_of_kind(self._programme(count, BOTH), BOTH))
        optima = [self._improve(each, (BOTH,)) for each in starts if len(each.dates) == count]
        return max(optima, key=lambda each: each.log_likelihood)

    def mergers(self, breaks: JointBreaks) -> Iterator[Optimum]:
        """Each way to put a lone coefficient break and a lone variance break on one date."""
        for first in sorted({*breaks.coefficients} - {*breaks.variance}):
            for second in sorted({*breaks.variance} - {*breaks.coefficients}):
                yield self._insert(breaks.without(first, BOTH).without(second, BOTH), BOTH)

    def allowed(self, breaks: JointBreaks, kind: int) -> Integers:
        """Where a break of ``kind`` may go: clear of the others, or on one of another kind."""
        free = np.zeros(self.likelihood.n + 1, np.bool_)
        free[self.min_segment : self.likelihood.n - self.min_segment + 1] = True
        for date in breaks.dates:
            free[date - self.min_segment + 1 : date + self.min_segment] = False
            free[date] = not breaks.kind_at(date) & kind
        return np.flatnonzero(free)

    def most_likely(self, breaks: JointBreaks, kind: int, dates: Integers) -> tuple[int, float]:
        """The best of ``dates`` for one more break, and the log-likelihood with it."""
        if self._step > 1 and len(dates) > 2 * self._step:
            coarse = self.likelihood.with_one_more(breaks, kind, dates[:: self._step].copy())
            centre = int(coarse.argmax()) * self._step
            near = dates[max(centre - 2 * self._step, 0) : centre + 2 * self._step + 1]
            dates = np.union1d(near, dates[np.isin(dates, breaks.dates)])
        curve = self.likelihood.with_one_more(breaks, kind, dates)
        return int(dates[curve.argmax()]), float(curve.max())

    def _require_room(self, count: int) -> None:
        if count > self.most_dates:
            raise InputError(
                f"{count} breaks do not fit in {self.likelihood.n} rows with regimes of at least "
                f"{self.min_segment}: ask for at most {self.most_dates}, or use a smaller trim"
            )

    def _starts(self, m: int, n: int) -> Iterator[JointBreaks]:
        if m:
            yield self._insert(self.best(m - 1, n).breaks, COEFFICIENTS).breaks
        if n:
            yield self._insert(self.best(m, n - 1).breaks, VARIANCE).breaks
        if m + n == 0:
            yield JointBreaks()
        if m + n > 1:
            for kind, count in ((COEFFICIENTS, m), (VARIANCE, n)):
                if count > 1:
                    yield self._complete(breaks_of_kind(self._programme(count, kind), kind), m, n)
            shared = self._programme(max(m, n), BOTH)
            yield JointBreaks(shared[:m], shared[:n])

    def _complete(self, breaks: JointBreaks, m: int, n: int) -> JointBreaks:
        have = breaks.counts
        for kind in [COEFFICIENTS] * (m - have[0]) + [VARIANCE] * (n - have[1]):
            breaks = self._insert(breaks, kind).breaks
        return breaks

    def _insert(self, breaks: JointBreaks, kind: int) -> Optimum:
        """The best further break; the same breaks at -inf if there is no room for one."""
        if (breaks, kind) not in self._insertions:
            found = Optimum(breaks, -np.inf)
            if len(dates := self.allowed(breaks, kind)):
                date, value = self.most_likely(breaks, kind, dates)
                found = Optimum(breaks.adding(date, kind), value)
            self._insertions[breaks, kind] = found
        return self._insertions[breaks, kind]

    def _improve(
        self, start: JointBreaks, kinds: tuple[int, ...] = (COEFFICIENTS, VARIANCE, BOTH)
    ) -> Optimum:
        """Take out one break and put it back wherever it is best, until that gains nothing."""
        current = Optimum(start, self.likelihood.at(start))
        while True:
            breaks = current.breaks
            moves = (
                self._insert(breaks.without(date, kind), kind)
                for date in breaks.dates
                for kind in kinds
                if breaks.kind_at(date) & kind == kind
            )
            bar = current.log_likelihood + _IMPROVEMENT
            better = next((move for move in moves if move.log_likelihood > bar), None)
            if better is None:
                return current
            current = better

    @cached_property
    def _grid(self) -> Integers:
        # Multiples of the shortest regime keep the fullest partition feasible on a coarse grid.
        n = self.likelihood.n
        packed = np.arange(min(self.most_dates, _GRID_POINTS) + 1) * self.min_segment
        return np.union1d(np.arange(0, n, self._step), np.append(packed, n))

    @cached_property
    def _tables(self) -> Floats:
        model = self.likelihood
        return segment_tables(model.sums, model.floor, self._grid, self.min_segment)

    def _tails(self, count: int, kind: int) -> Floats:
        """By number of breaks and grid point, the best sum of segment scores from there on."""
        table = self._tables[kind - 1]
        tails = [table[:, -1]]
        for _ in range(count):
            tails.append((table + tails[-1]).max(axis=1))
        return np.array(tails)

    def _programme(self, count: int, kind: int) -> tuple[int, ...]:
        """The dates that are best if segments share nothing."""
        points = [0]
        for tail in self._tails(count - 1, kind)[::-1]:
            points.append(int((self._tables[kind - 1, points[-1]] + tail).argmax()))
        return tuple(self._grid[points[1:]].tolist())

    def _prove(self, found: Optimum) -> Optimum:
        model, (m, n) = self.likelihood, found.breaks.counts
        if m + n == 0 or (self._step == 1 and (m + n == 1 or n == model.p == 0)):
            return Optimum(found.breaks, found.log_likelihood, exact=True)
        if self._step > 1 or not self._budget:
            return found
        ceiling = np.maximum.accumulate(self._tails(m + n - 1, BOTH))
        bar = found.log_likelihood - model.offset + _IMPROVEMENT
        kinds, own = np.zeros(model.n, np.int64), self._tables[BOTH - 1]
        finished = branch_and_bound(
            model.sums, model.q_rank, model.floor, own, ceiling, m, n, bar, self._budget, kinds
        )
        if kinds.any():
            dates = (np.flatnonzero(kinds & kind).tolist() for kind in (COEFFICIENTS, VARIANCE))
            found = self._improve(JointBreaks(*map(tuple, dates)))
        return Optimum(found.breaks, found.log_likelihood, finished)
