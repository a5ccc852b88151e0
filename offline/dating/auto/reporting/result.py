"""The result of ``auto``: a dating, with the model that was chosen and the reasons."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.results import Break, Dating
from offline.core.sizes import Size
from offline.core.tables import Table
from offline.core.wording import counted, short_time
from offline.prediction.seasons import Decomposition


@dataclass(frozen=True)
class Choice:
    """What was decided about one ``part`` of the model, and why."""

    part: str
    chosen: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoDating(Dating):
    """``spikes`` are the indices that were set aside. ``exact`` is whether every row was tried.

    ``provisional`` is the index from which the newest rows stand apart, too few to be sure of.
    """

    choices: tuple[Choice, ...]
    spikes: tuple[int, ...] = ()
    exact: bool = True
    provisional: int | None = None
    _own_sizes: dict[tuple[int, str], Size] = field(default_factory=dict)
    _parts_of_series: Decomposition
    _covariances: Floats

    def _decomposition(self) -> Decomposition:
        if len(self._parts_of_series.adjusted) < self.sample.n:
            raise InputError("a result of newest gives no forecast: date all the rows for one")
        return self._parts_of_series

    def _covariance(self) -> Floats:
        width = len(self.sample.x_names)
        unknown = [np.full((width, width), np.nan)] * (len(self.regimes) - len(self._covariances))
        return np.asarray(block_diag(*self._covariances, *unknown))

    def _covariance_name(self) -> str:
        return "generalised least squares, with AR(1) noise"

    def _sizes(self, found: Break, regime: int) -> tuple[Size, ...]:
        usual = super()._sizes(found, regime)
        return tuple(self._own_sizes.get((found.index, size.kind), size) for size in usual)

    def headline(self) -> str:
        if self.provisional is None:
            return super().headline()
        rows = int((self.sample.index >= self.provisional).sum())
        time = short_time(self.sample.inputs.labels[self.provisional])
        so_far = f"with {counted(rows, 'row')} so far"
        return f"{super().headline()}; the shift at {time} is provisional, {so_far}"

    def details(self) -> dict[str, Any]:
        model = {each.part: {"chosen": each.chosen, "reason": each.reason} for each in self.choices}
        entries = {"model": model, "spikes": self.spikes, "exact": self.exact}
        return entries | {"provisional": self.provisional}

    def tables(self) -> list[Table]:
        rows = [(each.part, each.chosen, each.reason) for each in self.choices]
        return [*super().tables(), Table("Model", ("part", "chosen", "why"), rows)]
