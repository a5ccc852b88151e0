"""Pools the scores of a scope's series, and sets the threshold that they must pass.

A series' evidence is ``-log(1 - p)``, where ``p`` is its score as a probability. So a sum of
evidence gives the chance that any series is in trouble. The threshold follows the scope's own past
up to a ceiling, which depends on its size alone.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from monitor.incidents.peaks import Peaks
from monitor.incidents.signals import CERTAIN, LEAST_SCORE, NO_SCORE, Signal
from monitor.times.instants import SECOND

# What a step counts for, now and in each of the next few.
CARRY = (1.0, 0.5, 0.25)
# Any signal counts for the first, so that a faint move shows if many series make it.
_LEAST_FROM_ONE, _MOST_FROM_ONE = 0.05, 8.0
_LEARNING_STEPS, _MEAN_STEPS = 48, 64
# The budget at which the numbers below hold. Thresholds grow as this power of it.
_BUDGET, _POWER = 14 * 86_400 * SECOND, 0.3
# The threshold is the first of these plus the second times the scope's usual peak.
_QUIET, _PER_PEAK = 1.94, 3.1
# Its floor is the first times this power of the scope's size.
_SPREAD = 0.22
# Its ceiling is the first of these plus the second for each series.
_CEILING, _PER_SERIES = 6.5, 0.33
# One series pages by itself above this score, plus the logarithm of the scope's size times that.
_OVERWHELMING, _PER_SIZE = 5.5, 0.5
# The share of an incident's series that may be there by chance: of those that open it, of
# those that join it, and of its members in each step.
_STRAYS_AT_FIRST, _STRAYS_LATER, _STRAYS_A_STEP = 0.1, 0.02, 0.003
# In a steady series: the share of rows with a signal, and how fast that falls with the score.
_SIGNAL_RATE, _THINNING = 0.005, 0.8


class Terms(NamedTuple):
    """``incidents.false_every`` and ``incidents.after``, in microseconds and rows."""

    false_every: float
    hold_rows: int
    hold_time: int


def _evidence(signal: Signal) -> float:
    return min(math.log1p(math.exp(signal.score)) + _LEAST_FROM_ONE, _MOST_FROM_ONE)


class Step(msgspec.Struct):
    """The strongest signal of each series in one step of a scope's time.

    ``pooled`` is the most that their evidence has come to, with that of the steps before.
    """

    signals: dict[str, Signal] = {}
    evidence: float = 0.0
    pooled: float = 0.0

    def add(self, signal: Signal) -> None:
        if signal.series not in self.signals or signal.score >= self.signals[signal.series].score:
            self.withdraw(signal.series)
            self.signals[signal.series] = signal
            self.evidence += _evidence(signal)

    def withdraw(self, series: str) -> None:
        """Once a series is in an incident, it is no evidence of another."""
        if signal := self.signals.pop(series, None):
            self.evidence -= _evidence(signal)


class Background(msgspec.Struct):
    """What a scope's ordinary steps are like: their mean evidence and signals, and their peaks."""

    steps: int = 0
    mean: float = 0.0
    signals: float = 0.0
    peaks: Peaks = msgspec.field(default_factory=Peaks)

    def learn(self, step: Step, quiet: int, length: int) -> None:
        """Take a finished step of this length, and the ``quiet`` ones without a signal after it."""
        self.peaks.add(max(step.pooled - self.mean, 0.0), quiet, length)
        share = 1.0 / min(self.steps + 1, _MEAN_STEPS)
        kept = (1.0 - 1.0 / _MEAN_STEPS) ** quiet
        # An incident is clipped, so that it does not hide the next.
        self.mean = kept * (self.mean + share * min(step.pooled - self.mean, self.mean + 1.0))
        more = min(len(step.signals) - self.signals, self.signals + 1.0)
        self.signals = kept * (self.signals + share * more)
        self.steps += 1 + quiet

    def is_exceeded(
        self, pooled: float, best: float, series: int, length: int, terms: Terms
    ) -> bool:
        """Whether a step of this length opens an incident. ``best`` is its highest score."""
        if not NO_SCORE < best < CERTAIN:
            return best >= CERTAIN
        series, scale = max(series, 1), (terms.false_every / _BUDGET) ** _POWER
        if best > scale * (_OVERWHELMING + _PER_SIZE * math.log(series)):
            return True
        excess = (pooled - self.mean) / scale
        floor, ceiling = _QUIET * series**_SPREAD, _CEILING + _PER_SERIES * series
        if excess <= floor:
            return False
        # A scope that has no past yet is taken to be as restless as any.
        usual = self.peaks.usual(length) if self.steps >= _LEARNING_STEPS else math.inf
        return bool(excess > min(_QUIET + _PER_PEAK * usual, ceiling))

    def standing_out(self, signals: Iterable[Signal], series: int, members: int) -> list[Signal]:
        """Those that chance does not explain, strongest first, by Benjamini and Hochberg's rule.

        They are to join an incident with so many ``members``. A new one gets at least one.
        """
        ranked = sorted(signals, key=lambda each: (-each.score, each.series))
        share = _STRAYS_LATER if members else _STRAYS_AT_FIRST
        expected = max(self.signals, _SIGNAL_RATE * max(series, 1))
        for count in range(len(ranked), 0, -1):
            rarity = _THINNING * (ranked[count - 1].score - LEAST_SCORE)
            if expected * math.exp(-rarity) <= share * count + _STRAYS_A_STEP * members:
                return ranked[:count]
        return ranked[: not members]
