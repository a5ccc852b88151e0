"""Is there one more break? Bai and Perron's supF(l + 1 | l), which splits one of the regimes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from offline.core.covariance import Covariance
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.regression import fixed_effects, least_squares, segments
from offline.core.sample import Sample
from offline.dating.inference import f_statistic
from offline.dating.splitting import best_split
from offline.dating.trimming import Search
from offline.limits.multiple import next_break_p_value


@dataclass(frozen=True)
class Split:
    """The best break inside one regime. ``gain`` is the fall in the residual sum of squares."""

    position: int
    gain: float
    statistic: float


class Splitter:
    """Splits a sample's regimes, each on its own rows, and remembers those it has seen."""

    def __init__(self, sample: Sample, search: Search, covariance: Covariance) -> None:
        self._sample, self._search, self._covariance = sample, search, covariance
        self._seen: dict[tuple[int, int], Split | None] = {}

    def splits(self, positions: Sequence[int]) -> list[Split]:
        """The best split of each regime that has room for one."""
        found = []
        for rows in segments(positions, self._sample.n):
            if (rows.start, rows.stop) not in self._seen:
                self._seen[rows.start, rows.stop] = self._split(rows)
            found.append(self._seen[rows.start, rows.stop])
        return [split for split in found if split is not None]

    def test(self, statistic: float, breaks: int) -> HypothesisTest:
        """The test of ``breaks`` against one more, from the largest of the splits' statistics."""
        sample, name = self._sample, f"supF({breaks + 1}|{breaks})"
        if np.isnan(statistic):
            return HypothesisTest(name, statistic, statistic)
        p_value = next_break_p_value(
            statistic, sample.x.shape[1], self._search.trim, breaks, sample.trend_degree
        )
        return HypothesisTest(name, statistic, p_value)

    def _split(self, rows: slice) -> Split | None:
        y, x, fixed = self._sample.y[rows], self._sample.x[rows], self._sample.fixed[rows]
        position = best_split(y, x, fixed, self._search.min_segment)
        if position is None:
            return None
        gain = (
            least_squares(y, np.hstack([x, fixed])).rss - fixed_effects(y, x, fixed, [position]).rss
        )
        statistic = f_statistic(y, x, fixed, [position], self._covariance)
        return Split(rows.start + position, gain, statistic)
