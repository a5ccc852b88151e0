"""A dated change in dependence."""

from dataclasses import asdict, dataclass
from typing import Any

from detectors.numerics.compiled import Floats
from offline.core.results import Break, Dating
from offline.core.sample import Sample
from offline.core.sizes import Size
from offline.core.tables import Table, number, probability
from offline.core.wording import short_time


@dataclass(frozen=True)
class Dependence:
    """The copula of the rows between two indices, both included. ``tau`` is Kendall's."""

    from_index: int
    to_index: int
    parameter: float
    tau: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CopulaDating(Dating):
    """``sample`` holds the first column and ``other`` the second.

    ``ratios`` has twice the log likelihood ratio by first row of the new regime, NaN where none
    is allowed. ``statistic`` is their largest, once allowance is made for the ranking.
    """

    other: Sample
    family: str
    statistic: float
    p_value: float
    dependence: tuple[Dependence, ...]
    ratios: Floats

    def headline(self) -> str:
        pair = f"{self.sample.inputs.name} and {self.other.inputs.name}"
        return (
            f"{'A' if self.breaks else 'No'} change in the dependence of {pair} in {self.n} rows "
            f"({self.family} copula: ratio {self.statistic:.2f}, p {probability(self.p_value)})"
        )

    def _sizes(self, found: Break, regime: int) -> tuple[Size, ...]:
        return (
            Size("dependence", "Kendall's tau", self.dependence[0].tau, self.dependence[1].tau),
        )

    def details(self) -> dict[str, Any]:
        return {
            "columns": [self.sample.inputs.name, self.other.inputs.name],
            "family": self.family,
            "statistic": self.statistic,
            "p_value": self.p_value,
            "dependence": [asdict(each) for each in self.dependence],
        }

    def tables(self) -> list[Table]:
        labels = self.sample.inputs.labels
        rows = [
            (
                f"{short_time(labels[each.from_index])} to {short_time(labels[each.to_index])}",
                number(each.parameter, 4),
                number(each.tau, 3),
            )
            for each in self.dependence
        ]
        return [*super().tables(), Table("Dependence", ("", "parameter", "Kendall's tau"), rows)]
