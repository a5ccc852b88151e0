"""The tests for the number of breaks, each computed when it is first asked for."""

from functools import cached_property

from offline.covariance import Covariance
from offline.dating.inference import f_statistic
from offline.dating.next_break import Splitter
from offline.dating.partition import Partitions
from offline.dating.trimming import Search
from offline.evidence import Evidence
from offline.limits import multiple
from offline.regression import rounding_floor, segments
from offline.sample import Sample


class CountTests:
    """Bai and Perron's (1998) tests and Bai's (1999), at the least-squares dates."""

    def __init__(
        self, sample: Sample, search: Search, partitions: Partitions, covariance: Covariance
    ) -> None:
        self._sample, self._search = sample, search
        self._partitions, self._covariance = partitions, covariance
        self._dimension = sample.x.shape[1]
        known = search.trim >= multiple.LEAST_TESTED_TRIM
        self._tested = min(search.max_breaks, multiple.MOST_TESTED_BREAKS if known else 1)

    @cached_property
    def sup_f(self) -> tuple[Evidence, ...]:
        """No break against 1, against 2, and so on."""
        sample, tests = self._sample, []
        for count, positions in enumerate(self._partitions.indices[1:], start=1):
            statistic = f_statistic(sample.y, sample.x, sample.fixed, positions, self._covariance)
            law = self._dimension, self._search.trim, count, sample.trend_degree
            p_value = multiple.sup_f_p_value(statistic, *law) if count <= self._tested else None
            tests.append(Evidence(f"supF({count})", statistic, p_value))
        return tuple(tests)

    @cached_property
    def double_max(self) -> tuple[Evidence, ...]:
        """UDmax and WDmax: no break against any of the counts whose law is known."""
        statistics = [test.statistic for test in self.sup_f[: self._tested]]
        if not statistics:
            return ()
        law = self._dimension, self._search.trim, self._tested
        equal, weighted = max(statistics), multiple.wd_max(statistics, *law[:2])
        return (
            Evidence("UDmax", equal, multiple.ud_max_p_value(equal, *law)),
            Evidence("WDmax", weighted, multiple.wd_max_p_value(weighted, *law)),
        )

    @cached_property
    def next_break(self) -> tuple[Evidence, ...]:
        """supF(l + 1 | l) from l = 0: does one of the l + 1 regimes split?"""
        splitter, tests = Splitter(self._sample, self._search, self._covariance), []
        for count, positions in enumerate(self._partitions.indices[:-1]):
            largest = max((split.statistic for split in splitter.splits(positions)), default=0.0)
            tests.append(splitter.evidence(largest, count))
        return tuple(tests)

    @cached_property
    def likelihood_ratio(self) -> tuple[Evidence, ...]:
        """sup LR(l + 1 | l) from l = 0, between global optima. It assumes uncorrelated errors."""
        sample, tests = self._sample, []
        rss = self._partitions.rss.clip(rounding_floor(sample.y)).tolist()
        for count, positions in enumerate(self._partitions.indices[:-1]):
            statistic = max(sample.n * (rss[count] / rss[count + 1] - 1), 0.0)
            lengths = [rows.stop - rows.start for rows in segments(positions, sample.n)]
            p_value = multiple.likelihood_ratio_p_value(
                statistic, self._dimension, self._search.min_segment, lengths, sample.trend_degree
            )
            tests.append(Evidence(f"supLR({count + 1}|{count})", statistic, p_value))
        return tuple(tests)

    def all(self) -> tuple[Evidence, ...]:
        """Every test; sup LR only where the errors are taken to be classical."""
        ratios = () if self._covariance.robust else self.likelihood_ratio
        return self.sup_f + self.double_max + self.next_break + ratios


def rejections(tests: tuple[Evidence, ...], significance: float) -> int:
    """How many tests reject before the first that does not."""
    return next((i for i, test in enumerate(tests) if not test.rejects(significance)), len(tests))
