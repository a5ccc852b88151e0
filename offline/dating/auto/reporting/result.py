"""The result of ``auto``: a dating, with the model that was chosen and the reasons."""

from dataclasses import dataclass, field
from typing import Any

from offline.core.results import Break, Dating
from offline.core.sizes import Size
from offline.core.tables import Table
from offline.core.wording import short_time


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

    def _sizes(self, found: Break, regime: int) -> tuple[Size, ...]:
        usual = super()._sizes(found, regime)
        return tuple(self._own_sizes.get((found.index, size.kind), size) for size in usual)

    def headline(self) -> str:
        if self.provisional is None:
            return super().headline()
        rows = int((self.sample.index >= self.provisional).sum())
        time = short_time(self.sample.inputs.labels[self.provisional])
        return f"{super().headline()}; the shift at {time} is provisional, with {rows} rows so far"

    def details(self) -> dict[str, Any]:
        model = {each.part: {"chosen": each.chosen, "reason": each.reason} for each in self.choices}
        entries = {"model": model, "spikes": self.spikes, "exact": self.exact}
        return entries | {"provisional": self.provisional}

    def tables(self) -> list[Table]:
        rows = [(each.part, each.chosen, each.reason) for each in self.choices]
        return [*super().tables(), Table("Model", ("part", "chosen", "why"), rows)]
