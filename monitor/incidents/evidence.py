"""Weighs the signals of one step against what a fleet of that size gives by chance."""

import math

import msgspec

from monitor.incidents.signals import SIGNAL_RATE, Signal

_MARGIN = 4.0
_FALSE_SHARE = 0.02


class Step(msgspec.Struct):
    """The strongest signal of each series in one step of a scope's time."""

    signals: dict[str, Signal] = {}
    total: float = 0.0
    strongest: float = 0.0

    def add(self, signal: Signal) -> None:
        earlier = self.signals.get(signal.series)
        gain = signal.evidence - (earlier.evidence if earlier else 0.0)
        if gain >= 0.0:
            self.signals[signal.series] = signal
            self.total += gain
            self.strongest = max(self.strongest, signal.evidence)

    def surprise(self, series: int) -> float:
        """Minus the logarithm of the chance of such a step."""
        expected = SIGNAL_RATE * max(series, len(self.signals))
        pooled = max(math.sqrt(self.total) - math.sqrt(expected), 0.0) ** 2
        return max(pooled, self.strongest - math.log(expected))

    def standing_out(self, series: int) -> list[Signal]:
        """The signals that chance does not explain, by Benjamini and Hochberg's rule."""
        ranked = sorted(self.signals.values(), key=lambda each: (-each.evidence, each.series))
        expected = SIGNAL_RATE * max(series, len(ranked))
        for count in range(len(ranked), 1, -1):
            if expected * math.exp(-ranked[count - 1].evidence) <= _FALSE_SHARE * count:
                return ranked[:count]
        return ranked[:1]


def threshold(steps_between_false: float) -> float:
    """The surprise that opens an incident."""
    return math.log(max(steps_between_false, 4_000.0)) + _MARGIN
