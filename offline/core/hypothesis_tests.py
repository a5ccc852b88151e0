"""A test's statistic and p-value: the least that any test reports."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from offline.core.json_types import plain
from offline.core.tables import Table, number, probability


@dataclass(frozen=True)
class HypothesisTest:
    """``p_value`` is None where the limit law is not known for the settings used.

    A test that cannot be made has NaN for both figures.
    """

    name: str
    statistic: float
    p_value: float | None

    def rejects(self, significance: float = 0.05) -> bool:
        return self.p_value is not None and self.p_value <= significance

    def to_dict(self) -> dict[str, Any]:
        return dict(
            plain({"name": self.name, "statistic": self.statistic, "p_value": self.p_value})
        )


def table_of_tests(title: str, tests: Iterable[HypothesisTest]) -> Table:
    """One row for each test."""
    rows = [(test.name, number(test.statistic), probability(test.p_value)) for test in tests]
    if any(row[1] == "-" for row in rows):
        title += "; a dash for the statistic means that no regime has room for another break"
    return Table(title, ("test", "statistic", "p-value"), rows)
