"""A fitted regression with random-walk coefficients."""

import math
from dataclasses import dataclass
from typing import Any

from offline.core.tables import Table, number
from offline.regimes.estimates import Path
from offline.regimes.results import FittedModel, columns_of, entries_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeVarying(FittedModel):
    """``filtered`` uses the rows up to each time, ``smoothed`` all of them.

    ``step_variances`` are those of each coefficient's move from one row to the next, and
    ``parameters`` holds the fixed coefficients. ``smoothed_noise`` and ``smoothed_steps`` are the
    disturbances: a large one marks an outlier, or a break after that row.
    """

    noise_variance: float
    step_variances: dict[str, float]
    filtered: dict[str, Path]
    smoothed: dict[str, Path]
    smoothed_noise: Path
    smoothed_steps: dict[str, Path]

    def headline(self) -> str:
        return "Regression with random-walk coefficients"

    def details(self) -> dict[str, Any]:
        return {
            "noise_variance": self.noise_variance,
            "step_variances": self.step_variances,
            "filtered": entries_of(self.filtered),
            "smoothed": entries_of(self.smoothed),
            "smoothed_noise": vars(self.smoothed_noise),
            "smoothed_steps": entries_of(self.smoothed_steps),
        }

    def _columns(self) -> dict[str, Any]:
        filtered = {f"{name}_filtered": path.estimate for name, path in self.filtered.items()}
        return columns_of(self.smoothed) | filtered

    def tables(self) -> list[Table]:
        steps = [(f"step of {name}", each) for name, each in self.step_variances.items()]
        rows = [
            (name, number(variance), number(math.sqrt(variance)))
            for name, variance in [("noise", self.noise_variance), *steps]
        ]
        paths = self.path_table("Smoothed coefficients", self.smoothed)
        return [Table("", ("", "variance", "sd"), rows), *super().tables(), paths]
