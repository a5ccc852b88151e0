"""Weighs the signals of one step against what a scope of that size and past gives by chance.

There are two ways to an incident. *Depth* is the evidence of the one strongest series. *Breadth*
is the sum over series, none of which counts for more than a single row can.
"""

import math
from collections.abc import Iterable

import msgspec

from monitor.incidents.peaks import Peaks
from monitor.incidents.signals import CERTAIN, SIGNAL_RATE, Signal

_MOST_FROM_ONE = 5.5
# However slow the data, a false incident is no more frequent than one in this many steps.
_FEWEST_STEPS = 4_000.0
# As a logarithm: how much rarer than the budget a level must be if it is extrapolated.
_MARGIN = 3.0
# Noise that series share takes them just past their bands, and not this many times as far.
_FAR = 1.5
_LEARNING_STEPS = 48
# The share of an incident's series that may be there by chance: at its start, and later.
_STRAYS_AT_FIRST, _STRAYS_LATER = 0.1, 0.02


class Step(msgspec.Struct):
    """The strongest signal of each series in one step of a scope's time."""

    signals: dict[str, Signal] = {}
    breadth: float = 0.0
    depth: float = 0.0

    def add(self, signal: Signal) -> None:
        earlier = self.signals[signal.series].evidence if signal.series in self.signals else 0.0
        if signal.evidence >= earlier:
            self.signals[signal.series] = signal
            self.breadth += min(signal.evidence, _MOST_FROM_ONE) - min(earlier, _MOST_FROM_ONE)
            self.depth = max(self.depth, signal.evidence)

    @property
    def is_far(self) -> bool:
        """By the geometric mean of its signals, of which no one decides."""
        ratios = [min(max(signal.ratio, 1.0), _FAR**3) for signal in self.signals.values()]
        return sum(map(math.log, ratios)) > len(ratios) * math.log(_FAR)


class Background(msgspec.Struct):
    """What a scope's ordinary steps are like. A ``budget`` is the steps between false incidents."""

    steps: int = 0
    rate: float = 0.0  # the recent breadth for each series
    depths: Peaks = msgspec.field(default_factory=Peaks)
    breadths: Peaks = msgspec.field(default_factory=Peaks)

    def learn(self, step: Step, series: int, quiet: int, budget: float) -> None:
        """Take a finished step, and the ``quiet`` steps without a signal that followed it."""
        breadth = min(step.breadth, 2 * self._expected(series))
        self.rate = (self.rate + (breadth / max(series, 1) - self.rate) / 4) * 0.75**quiet
        budget = max(budget, _FEWEST_STEPS)
        self.depths.add(step.depth, quiet, budget)
        self.breadths.add(0.0 if step.is_far else math.sqrt(step.breadth), quiet, budget)
        self.steps += 1 + quiet

    def is_exceeded(self, step: Step, series: int, budget: float) -> bool:
        """Whether a step is beyond both what independent series give and what these have given."""
        if step.depth >= CERTAIN or self.steps < _LEARNING_STEPS:
            return step.depth >= CERTAIN
        expected = self._expected(max(series, len(step.signals)))
        rarity = math.log(max(budget, _FEWEST_STEPS))
        least = max(math.log(expected) + rarity + _MARGIN, _MOST_FROM_ONE)
        if step.depth > least and step.depth > self.depths.level(rarity + _MARGIN):
            return True
        # Chernoff's bound for the sum of a Poisson number of exponential terms.
        root = math.sqrt(step.breadth)
        if root <= math.sqrt(expected) + math.sqrt(rarity):
            return False
        # Noise that the series share takes ever more of them past their bands as it grows.
        return step.is_far or root > self.breadths.long_tailed_level(rarity + _MARGIN)

    def standing_out(
        self, signals: Iterable[Signal], series: int, *, is_sure: bool
    ) -> list[Signal]:
        """Those that chance does not explain, strongest first, by Benjamini and Hochberg's rule.

        If it ``is_sure`` that something is wrong, there is at least one.
        """
        ranked = sorted(signals, key=lambda each: (-each.evidence, each.series))
        share = _STRAYS_AT_FIRST if is_sure else _STRAYS_LATER
        for count in range(len(ranked), 0, -1):
            if self._expected(series) * math.exp(-ranked[count - 1].evidence) <= share * count:
                return ranked[:count]
        return ranked[:is_sure]

    def _expected(self, series: int) -> float:
        return max(SIGNAL_RATE, self.rate) * max(series, 1)
