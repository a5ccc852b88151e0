"""One line of the speed report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """A figure measured beside its peer in the same run. ``figure`` is None if it was skipped."""

    work: str
    against: str
    figure: float | None
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    def __str__(self) -> str:
        if self.figure is None:
            return f"{self.work} | {self.against} | skipped | {self.note}"
        target = ""
        if self.at_least is not None:
            met = self.figure >= self.at_least
            target = f"at least {self.at_least:g}: {'met' if met else 'MISSED'}"
        if self.at_most is not None:
            met = self.figure <= self.at_most
            target = f"at most {self.at_most:g}: {'met' if met else 'MISSED'}"
        return (
            f"{self.work} | {self.against} | {self.figure:.4g} {self.unit} | {target} | {self.note}"
        )
