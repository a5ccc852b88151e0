"""How high a scope's evidence goes, from the largest in each of its recent blocks of steps."""

import msgspec

from monitor.times.instants import SECOND

# Blocks double in length until they last about this long, and have at least this many steps.
_BLOCK, _FEWEST_STEPS, _BLOCKS = 5 * 3_600 * SECOND, 64, 56
# Incidents may fill the blocks above this quantile without raising it.
_QUANTILE = 0.72
# A peak grows as this power of its block's length, and by no more than that factor.
_GROWTH, _MOST_GROWTH = 0.3, 2.5


class Peaks(msgspec.Struct):
    """The last of ``maxima`` is still being filled."""

    maxima: list[float] = msgspec.field(default_factory=lambda: [0.0])
    length: int = 8
    filled: int = 0

    def add(self, evidence: float, quiet: int, step: int) -> None:
        """Take one step's evidence, then ``quiet`` steps without any."""
        self.maxima[-1] = max(self.maxima[-1], evidence)
        self.filled += 1 + min(quiet, _BLOCKS * self.length)
        while self.filled >= self.length:
            self.filled -= self.length
            if len(self.maxima) >= _BLOCKS // 4 and 1.4 * self.length < _full_length(step):
                self.maxima = list(map(max, self.maxima[-2::-2], self.maxima[::-2]))[::-1]
                self.length *= 2
            self.maxima = [*self.maxima[-_BLOCKS:], 0.0]

    def usual(self, step: int) -> float:
        """The peak that most blocks of full length stay under."""
        ranked = sorted(self.maxima[:-1]) or self.maxima
        growth = min(float((_full_length(step) / self.length) ** _GROWTH), _MOST_GROWTH)
        # A few blocks tell only their median, and a young scope's first are its wildest.
        quantile = 0.5 + (_QUANTILE - 0.5) * len(ranked) / _BLOCKS
        return ranked[int(quantile * (len(ranked) - 1))] * growth


def _full_length(step: int) -> float:
    return max(_BLOCK / step, _FEWEST_STEPS)
