"""The result of ``auto``: a dating, with the model that was chosen and the reasons."""

from dataclasses import dataclass
from typing import Any

from offline.core.results import Dating
from offline.core.tables import Table


@dataclass(frozen=True)
class Choice:
    """What was decided about one ``part`` of the model, and why."""

    part: str
    chosen: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AutoDating(Dating):
    """``spikes`` are the indices that were set aside. ``exact`` is whether every row was tried."""

    choices: tuple[Choice, ...]
    spikes: tuple[int, ...] = ()
    exact: bool = True

    def details(self) -> dict[str, Any]:
        model = {each.part: {"chosen": each.chosen, "reason": each.reason} for each in self.choices}
        return {"model": model, "spikes": self.spikes, "exact": self.exact}

    def tables(self) -> list[Table]:
        rows = [(each.part, each.chosen, each.reason) for each in self.choices]
        return [*super().tables(), Table("Model", ("part", "chosen", "why"), rows)]
