"""Measures a move of the level or of the noise against those that the series usually makes."""

import math
from typing import Any

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median
from detectors.numerics.robust_scale import centre_and_spread
from detectors.numerics.spikes import CLIP
from detectors.online.moves import (
    IN_MEAN_SIZES,
    LEVEL,
    ROUGHNESS,
    SPANS,
    roughness_move,
)
from offline.verdict.case import Evidence
from offline.verdict.reference import Reference

# In the series' usual moves: for a change that a test has confirmed, for one that none has, and
# for either where a daily cycle is taken out, whose own errors add to the moves.
_CONFIRMED, STANDS_OUT, _WITH_CYCLE = 1.0, 1.6, 1.9
# In standard errors: about the largest of a few hundred moves of independent noise.
_CHANCE = 3.0
# The rise of a trend, in sds about it, that wandering seldom gives.
_PLAIN_TREND = 10.0
_BLOCK, _FEWEST_BLOCKS, _IN_MEDIANS = 24, 12, 3.5
# Of an abrupt change in the noise, the share that one block on each side shows.
_AT_ONCE = 0.7
# The sd of the logarithm of a block's roughness. Steady Gaussian noise has about 0.2.
_STEADY = 0.33


def needed_ratio(evidence: Evidence, plain: float = STANDS_OUT) -> float:
    """How many usual moves a change must be."""
    return _WITH_CYCLE if evidence.daily_drift else plain


def has_plain_trend(evidence: Evidence, reference: Reference) -> bool:
    """Whether the old regime rose or fell by far more than it wandered."""
    state, rows = reference.state, reference.rows
    rise = abs(state["slope"]) * np.ptp(evidence.times[:rows]) / state["span"]
    return bool(
        rise >= _PLAIN_TREND * (reference.departures * evidence.scales)[:rows].std() and rise
    )


class Moves:
    """The move from the rows before ``date`` to those from ``settled`` until ``end``."""

    def __init__(
        self, evidence: Evidence, reference: Reference, date: int, settled: int, end: int
    ) -> None:
        self._moves, self._noise = evidence.state["moves"], float(reference.state["noise"])
        self._usuals = evidence.usual_moves
        self._date, self._settled, self._end = date, settled, end
        self._needed = needed_ratio(evidence, _CONFIRMED)
        self._floor, weights = float(self._moves["floor"]), evidence.scales**-2
        self._departures = reference.without_spikes * evidence.scales
        self._levels = reference.fitted
        self._steps = (
            np.abs(np.diff(self._departures, prepend=self._departures[0])) / evidence.scales
        )
        # A trend that is not plain may be mere wandering, so a move must show without it too.
        views = [self._departures]
        if (
            reference.state["trend"]
            and not evidence.names
            and not has_plain_trend(evidence, reference)
        ):
            views.append(self._departures + self._levels - self._levels[date - 1])
        self._sums = np.zeros((1 + len(views), 1 + len(weights)))
        np.cumsum([weights, *(weights * view for view in views)], axis=1, out=self._sums[:, 1:])
        unit = float(self._steps[:date].mean()) / 1.128
        if self._floor > 0:
            unit /= max(abs(self._levels[date - 1]), self._floor)
        # The sd of independent noise in each kind of move's terms.
        self._units = unit, 0.9
        has_lags = reference.state["lags"] + reference.state["memory"] > 0
        self._model_wander = float(reference.state["spread"]) * has_lags * (self._floor == 0)
        self._rounding = (
            1e-9 * (1.0 if self._floor > 0 else np.ptp(self._departures)) + 1e-200,
            1e-9,
        )
        later = np.sort(self._steps[settled + 1 : end])[:-2]
        louder = (
            float(later.mean() / (self._steps[:date].mean() + 1e-300))
            if len(later) and unit
            else 1.0
        )
        self._noisiest = unit * max(louder, 1.0), 0.9
        self._spans = [
            (which, int(span))
            for which, span in enumerate(SPANS)
            if settled - date <= span <= min(1.34 * (end - settled), 2 * date)
            and self._usuals[which, LEVEL] < math.inf
        ]

    def _means(self, first: Any, end: Any) -> tuple[Floats, Floats]:
        """Each view's mean between these rows, and their mean weight."""
        first, end = np.maximum(first, 0), np.minimum(end, self._end)
        totals = self._sums[:, end] - self._sums[:, first]
        # A sum of very small weights can be lost beside large ones.
        totals[0] = np.maximum(totals[0], 1e-12 * self._sums[0, -1])
        return totals[1:] / totals[0], totals[0] / (end - first)

    def _moves_at(self, span: int, date: Any, first: Any) -> Floats:
        (old, old_weight), (new, new_weight) = (
            self._means(date - span, date),
            self._means(first, first + span),
        )
        moves = (new - old) / np.sqrt(np.maximum(0.5 / old_weight + 0.5 / new_weight, 1.0))
        if self._floor > 0:
            levels = np.array([self._levels[date - 1], self._levels[date * 0 + self._date - 1]])[
                : len(moves)
            ]
            moves /= np.maximum(np.abs(levels + 0.5 * (old + new)), self._floor)
        return np.asarray(np.maximum(moves.min(axis=0), 0.0) + np.minimum(moves.max(axis=0), 0.0))

    def _level_move(self, span: int, first: int) -> float:
        return float(self._moves_at(span, self._date, first))

    def mean(self, first: int, end: int) -> float:
        """Of the departures."""
        return float(self._means(first, end)[0][-1])

    def means_after(self) -> tuple[float, float, float]:
        """Of the first half of the new rows, the second half and the last quarter."""
        middle, end = (self._date + self._end) // 2, self._end
        return (
            self.mean(self._date, middle),
            self.mean(middle, end),
            self.mean((middle + end) // 2, end),
        )

    @property
    def has_doubtful_trend(self) -> bool:
        return len(self._sums) > 2

    def settled_at(self, effect: float) -> int:
        """The first row that has made nearly all of a move, in the first half of the new rows."""
        rows = self._departures[self._date : self._end]
        centre, spread = centre_and_spread(rows[len(rows) // 2 :])
        has_arrived = (centre - rows) * np.sign(effect) < 0.02 * abs(effect) + CLIP * spread
        return self._date + min(int(has_arrived.argmax()), len(rows) // 2)

    def linearised(self, rows: slice) -> Floats:
        """The values less spikes, on a scale on which their noise is even."""
        values = self._departures[rows] + (
            self._levels[rows] if self.has_doubtful_trend else self._levels[self._date - 1]
        )
        return np.log(np.maximum(values, 0.0) + self._floor) if self._floor > 0 else values

    def largest(self, first: int, last: int) -> tuple[int, int, float, float]:
        """The date, span, ratio to the usual move, and sign of the move that stands out most."""
        best = first, 0, 0.0, 0.0
        for which, span in enumerate(SPANS.tolist()):
            dates = np.arange(max(first, span // 2), min(last, self._end - 3 * span // 4) + 1)
            if len(dates) and (usual := self._usual(which, LEVEL)) < math.inf:
                moves = self._moves_at(span, dates, dates)
                # Only what lasts counts.
                lasting = self._moves_at(
                    max(span, 16), dates, np.maximum(self._end - max(span // 2, 16), dates)
                )
                ratios = (
                    np.minimum(np.abs(moves), 1.5 * np.maximum(lasting * np.sign(moves), 0)) / usual
                )
                at = int((ratios + 1e-3 * np.abs(moves) / usual).argmax())
                if ratios[at] > best[2]:
                    best = int(dates[at]), span, float(ratios[at]), float(np.sign(moves[at]))
        return best

    def level_ratio(self) -> float:
        """What lasts of the move, over the usual one, at the span where that is largest."""
        rows = self._end - self._settled
        lasting = self._level_move(max(rows // 2, 1), self._settled + rows // 2)
        ratios = [0.0]
        for which, span in self._spans:
            move = self._level_move(span, self._settled)
            size = min(abs(move), abs(lasting)) if move * lasting > 0 else 0.0
            ratios.append(size / self._usual(which, LEVEL))
        return max(ratios)

    def ramp_ratio(self) -> float:
        """For a change that grows: how far it has come, over the usual move in that many rows."""
        rows = self._end - self._date
        reached = self._level_move(max(rows // 4, 1), self._end - max(rows // 4, 1))
        # An end point moves further than a mean does, and the old slope has an error too.
        spread = 1.5 * rows * (1 + rows / self._date)
        usual = [
            self._usual(which, LEVEL) * max(spread / span, 1.0) ** 0.5
            for which, span in self._spans[-1:]
        ]
        return abs(reached) / usual[0] if usual else 0.0

    def _usual(self, which: int, kind: int) -> float:
        """Never less than independent noise gives now and then."""
        chance = _CHANCE * self._noisiest[kind] * (2 / SPANS[which]) ** 0.5
        return float(max(self._usuals[which, kind], chance, self._rounding[kind]))

    def _wander(self, kind: int) -> float:
        """The largest usual move over 32 rows or more, less what independent noise would give."""
        totals, counts = self._moves["sizes"][:, kind].T.copy()
        counts[0] = max(counts[0], 1.0)
        known = 1 + np.count_nonzero(counts[1:] >= 6)
        if known < 2:
            # A short warm-up has measured nothing, which leaves the model's own word.
            return self._model_wander if kind == LEVEL else 0.0
        variances = math.pi / 2 * (totals / np.maximum(counts, 1))[:known] ** 2
        chance = self._units[kind] ** 2 * 2 / SPANS[:known] * (1 + 3 / counts[:known] ** 0.5)
        sds = np.maximum(variances - chance, 0.0) ** 0.5
        # Where noise explains next to nothing, the moves' own tails and number decide.
        usual = np.array([min(self._usual(which, kind), 9 * sds[which]) for which in range(known)])
        wander = np.where(variances > 2 * chance, usual, 0.8 * IN_MEAN_SIZES * sds)
        # Beyond the spans that have been measured, it may grow as a random walk's does.
        wander[-1] *= max(2 * (self._end - self._date) / SPANS[known - 1], 1.0) ** 0.5
        return float(wander[min(2, known - 1) :].max())

    def _median_stands_out(self) -> bool:
        """Bursts move the means of a spiky series, but not the level that it keeps between them."""
        blocks = self._date // _BLOCK
        if blocks < _FEWEST_BLOCKS or self._end - self._settled < _BLOCK:
            return False
        values = self._departures
        old = values[self._date - blocks * _BLOCK : self._date].reshape(blocks, _BLOCK)
        medians, new = np.sort(old)[:, _BLOCK // 2], values[self._settled : self._end]
        later = median(new[:_BLOCK]), median(new[-_BLOCK:])
        moves = np.sort(np.abs(medians[2:] - medians[:-2]))
        # One long burst leaves two moves.
        usual = max(moves[-3], self._noise / 2)
        return bool(abs(sorted([*later, medians[-1]])[1] - medians[-1]) >= _IN_MEDIANS * usual)

    def level_stands_out(self) -> bool:
        whole = self._level_move(self._end - self._settled, self._settled)
        is_beyond_wander = abs(whole) >= self._needed * self._wander(LEVEL)
        return is_beyond_wander or self.level_ratio() >= self._needed or self._median_stands_out()

    def _unsteadiness(self, *sides: Floats) -> float:
        """How much the noise varies within the sides, as it does if it follows the day."""
        squares, freedom = 0.0, 0
        for steps in sides:
            if blocks := len(steps) // _BLOCK:
                means = steps[: blocks * _BLOCK].reshape(blocks, _BLOCK).mean(axis=1)
                squares += blocks * float(np.log(means + 0.1 * self._noise).var())
                freedom += blocks - 1
        return math.sqrt(squares / freedom) if freedom else math.inf

    def noise_stands_out(self, least_ratio: float, must_be_abrupt: bool) -> float:
        """The change in roughness, or 0 if it does not stand out."""
        old, new = self._steps[: self._date], self._steps[self._settled + 1 : self._end]
        whole = (
            roughness_move(float(old.mean()), float(new.mean()), self._noise) if len(new) else 0.0
        )
        if abs(whole) < math.log(least_ratio):
            return 0.0
        for which, span in self._spans:
            move = roughness_move(float(old[-span:].mean()), float(new[:span].mean()), self._noise)
            if which and min(abs(move), abs(whole)) >= self._needed * self._usual(which, ROUGHNESS):
                return whole
        near = roughness_move(float(old[-_BLOCK:].mean()), float(new[:_BLOCK].mean()), self._noise)
        if must_be_abrupt and (near / whole < _AT_ONCE or self._unsteadiness(old, new) > _STEADY):
            return 0.0
        return whole * (abs(whole) >= self._needed * self._wander(ROUGHNESS))
