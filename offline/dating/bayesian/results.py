"""The posterior in a few numbers."""

from dataclasses import asdict, dataclass
from typing import Any

from offline.core.tables import Table, number
from offline.dating.probabilistic.results import DatingWithProbabilities


@dataclass(frozen=True)
class Estimate:
    """A posterior mean and standard deviation, and the equal-tailed credible interval."""

    mean: float
    sd: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Convergence:
    """The worst of the date, the precision and the coefficients."""

    chains: int
    draws: int
    r_hat: float
    effective_draws: float
    converged: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesianDating(DatingWithProbabilities):
    """``shifts`` has each coefficient's change, averaged over dates, given that there is a break.

    ``log10_bayes_factor`` compares one break with none. Above about 3 it says only "decisive".
    """

    shifts: dict[str, Estimate]
    log10_bayes_factor: float
    convergence: Convergence

    def details(self) -> dict[str, Any]:
        return {
            "shifts": {name: asdict(shift) for name, shift in self.shifts.items()},
            "log10_bayes_factor": self.log10_bayes_factor,
            "convergence": asdict(self.convergence),
        } | super().details()

    def tables(self) -> list[Table]:
        if not self.breaks:
            return super().tables()
        header = ("", "mean", "sd", f"{100 * self.breaks[0].interval.level:g}% interval")
        rows = [
            (name, number(at.mean), number(at.sd, 3), f"{number(at.lower)} to {number(at.upper)}")
            for name, at in self.shifts.items()
        ]
        return [*super().tables(), Table("Shifts, averaged over dates", header, rows)]
