"""The result of Bai-Perron dating."""

from dataclasses import asdict, dataclass
from typing import Any

from offline.core.covariance import Covariance
from offline.core.hypothesis_tests import HypothesisTest, table_of_tests
from offline.core.results import Dating
from offline.core.tables import Table, number
from offline.core.wording import short_time
from offline.dating.bai_perron.counting import CountTests


@dataclass(frozen=True)
class Count:
    """The best fit with a given number of breaks."""

    count: int
    indices: tuple[int, ...]
    rss: float
    bic: float
    lwz: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaiPerron(Dating):
    """``by_count`` has the optimum for every number of breaks from 0."""

    by_count: tuple[Count, ...]
    min_segment: int
    selection: str
    covariance: Covariance
    count_tests: CountTests

    @property
    def tests(self) -> dict[str, HypothesisTest]:
        """By name: ``supF(2)``, ``UDmax``, ``WDmax``, ``supF(2|1)``, ``supLR(2|1)`` and so on."""
        return {test.name: test for test in self.count_tests.all()}

    def details(self) -> dict[str, Any]:
        return {
            "by_count": [asdict(row) for row in self.by_count],
            "min_segment": self.min_segment,
            "selection": self.selection,
            "covariance": self.covariance.kind,
            "pooled": self.covariance.pooled,
            "tests": [test.to_dict() for test in self.tests.values()],
        }

    def tables(self) -> list[Table]:
        rows = [
            (
                f"{row.count}{' *' * (row.count == len(self.regimes) - 1)}",
                *(number(value, 6) for value in (row.rss, row.bic, row.lwz)),
                ", ".join(short_time(self.sample.inputs.labels[index]) for index in row.indices),
            )
            for row in self.by_count
        ]
        chosen = "asked for" if self.selection == "given" else f"chosen by {self.selection}"
        title = f"Best fits with regimes of at least {self.min_segment} rows (* {chosen})"
        counts = Table(title, ("breaks", "RSS", "BIC", "LWZ", "first after"), rows)
        tests = table_of_tests(f"Tests ({self.covariance.kind} covariance)", self.tests.values())
        return [*super().tables(), counts, tests] if tests.rows else [*super().tables(), counts]
