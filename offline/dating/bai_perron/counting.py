"""The tests for the number of breaks, each computed when it is first asked for."""

import math
from functools import cached_property

from offline.core.covariance import Covariance
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.regression import rounding_floor, segments
from offline.core.sample import Sample
from offline.dating.inference import f_statistic
from offline.dating.next_break import Splitter
from offline.dating.partition import Partitions
from offline.dating.trimming import Search
from offline.limits import multiple


class CountTests:
    """Bai and Perron's (1998) tests and Bai's (1999), at the least-squares dates."""

    def __init__(
        self, sample: Sample, search: Search, partitions: Partitions, covariance: Covariance
    ) -> None:
        self._sample, self._search = sample, search
        self._partitions, self._covariance = partitions, covariance
        self._dimension = sample.x.shape[1]
        known = search.trim >= multiple.LEAST_EXTENDED_TRIM
        self._tested = min(search.max_breaks, multiple.MOST_TESTED_BREAKS if known else 1)

    @cached_property
    def _statistics(self) -> list[float]:
        sample = self._sample
        return [
            f_statistic(sample.y, sample.x, sample.fixed, positions, self._covariance)
            for positions in self._partitions.indices[1:]
        ]

    @cached_property
    def _on_limit_scale(self) -> list[float]:
        """The statistics whose laws are known, corrected for the length of the series."""
        sample, corrected = self._sample, []
        for count, statistic in enumerate(self._statistics[: self._tested], start=1):
            freedom = sample.n - (count + 1) * self._dimension - sample.fixed.shape[1]
            partition = self._lengths(count), self._search.min_segment
            corrected.append(
                multiple.on_limit_scale(statistic, self._dimension, freedom, *partition)
            )
        return corrected

    def _lengths(self, count: int) -> list[int]:
        regimes = segments(self._partitions.indices[count], self._sample.n)
        return [rows.stop - rows.start for rows in regimes]

    @cached_property
    def sup_f(self) -> tuple[HypothesisTest, ...]:
        """No break against 1, against 2, and so on."""
        trim, trend = self._search.trim, self._sample.trend_degree
        p_values = {
            count: multiple.sup_f_p_value(statistic, self._dimension, trim, count, trend)
            for count, statistic in enumerate(self._on_limit_scale, start=1)
        }
        return tuple(
            HypothesisTest(f"supF({count})", statistic, p_values.get(count))
            for count, statistic in enumerate(self._statistics, start=1)
        )

    @cached_property
    def double_max(self) -> tuple[HypothesisTest, ...]:
        """UDmax and WDmax: no break against any count up to nine."""
        statistics = self._statistics[: multiple.MOST_TESTED_BREAKS]
        if not statistics:
            return ()
        law = self._dimension, self._search.trim
        corrected, equal, weighted = self._on_limit_scale, None, None
        if self._tested == len(statistics):
            equal = multiple.ud_max_p_value(max(corrected), *law, self._tested)
            weighted = multiple.wd_max_p_value(multiple.wd_max(corrected, *law), *law, self._tested)
        return (
            HypothesisTest("UDmax", max(statistics), equal),
            HypothesisTest("WDmax", multiple.wd_max(statistics, *law), weighted),
        )

    @cached_property
    def next_break(self) -> tuple[HypothesisTest, ...]:
        """supF(l + 1 | l) from l = 0: does one of the l + 1 regimes split?"""
        splitter, tests = Splitter(self._sample, self._search, self._covariance), []
        for count, positions in enumerate(self._partitions.indices[:-1]):
            statistics = [split.statistic for split in splitter.splits(positions)]
            tests.append(splitter.test(max(statistics, default=math.nan), count))
        return tuple(tests)

    @cached_property
    def likelihood_ratio(self) -> tuple[HypothesisTest, ...]:
        """sup LR(l + 1 | l) from l = 0, between global optima. It assumes uncorrelated errors."""
        sample, tests = self._sample, []
        rss = self._partitions.rss.clip(rounding_floor(sample.y)).tolist()
        for count in range(len(rss) - 1):
            statistic = max(sample.n * (rss[count] / rss[count + 1] - 1), 0.0)
            lengths = self._lengths(count)
            p_value = multiple.likelihood_ratio_p_value(
                statistic, self._dimension, self._search.min_segment, lengths, sample.trend_degree
            )
            tests.append(HypothesisTest(f"supLR({count + 1}|{count})", statistic, p_value))
        return tuple(tests)

    def all(self) -> tuple[HypothesisTest, ...]:
        """Every test; sup LR only where the errors are taken to be classical."""
        ratios = () if self._covariance.robust else self.likelihood_ratio
        return self.sup_f + self.double_max + self.next_break + ratios


def rejections(tests: tuple[HypothesisTest, ...], significance: float) -> int:
    """How many tests reject before the first that does not."""
    return next((i for i, test in enumerate(tests) if not test.rejects(significance)), len(tests))
