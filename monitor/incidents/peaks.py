"""How high a scope's score goes, from the largest in each of its recent blocks of steps."""

import math
import statistics

import msgspec

_BLOCKS = 32
# In a Gumbel distribution of scale 1: the median, and its distance from each quartile.
_MEDIAN, _TO_LOWER, _TO_UPPER = 0.367, 0.694, 0.879


class Peaks(msgspec.Struct):
    """Blocks double in length as the scope ages. The last of ``maxima`` is still being filled."""

    maxima: list[float] = msgspec.field(default_factory=lambda: [0.0])
    length: int = 2
    filled: int = 0

    def add(self, score: float, quiet: int, memory: float) -> None:
        """Take one step's score, then ``quiet`` steps without one. Keep ``memory`` steps or so."""
        self.maxima[-1] = max(self.maxima[-1], score)
        self.filled += 1 + min(quiet, _BLOCKS * self.length)
        while self.filled >= self.length:
            self.filled -= self.length
            if len(self.maxima) >= _BLOCKS and _BLOCKS * self.length < memory:
                self.maxima = list(
                    map(max, self.maxima[-_BLOCKS::2], self.maxima[1 - _BLOCKS :: 2])
                )
                self.length *= 2
            self.maxima = [*self.maxima[-_BLOCKS:], 0.0]

    def level(self, rarity: float) -> float:
        """The score that one step in ``exp(rarity)`` exceeds. Incidents hardly move it."""
        lower, median, upper = self._quartiles()
        # Incidents stretch the upper half, and blocks without a signal the lower.
        scale = min((median - lower) / _TO_LOWER, (upper - median) / _TO_UPPER)
        return median + scale * (rarity - math.log(self.length) - _MEDIAN)

    def long_tailed_level(self, rarity: float) -> float:
        """The same for a score that leaves incidents out, and whose logarithm has such a tail."""
        _, median, upper = (math.log1p(each) for each in self._quartiles())
        scale = (upper - median) / _TO_UPPER
        return math.expm1(min(median + scale * (rarity - math.log(self.length) - _MEDIAN), 700.0))

    def _quartiles(self) -> list[float]:
        if len(self.maxima) < 3:
            return [0.0] * 3
        return statistics.quantiles(self.maxima[:-1], method="inclusive")
