"""What the stability tests return."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from detectors.numerics.compiled import Floats
from offline.core.display import Displayed
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.json_types import plain
from offline.core.plotting import draw
from offline.core.sample import Sample
from offline.core.tables import Table, number, probability
from offline.core.wording import printable, short_time

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Process:
    """The path behind a statistic, and its 5% bounds where it has them.

    ``values[i]`` speaks of a break at position ``first + i``: it follows that many usable rows.
    """

    first: int
    values: Floats
    upper: Floats | float | None = None
    lower: Floats | float | None = None


@dataclass(frozen=True)
class StabilityTest(HypothesisTest):
    """``position`` is the usable row that the test points to, as the first of a new regime."""

    looks_for: str = ""
    position: int | None = None
    process: Process | None = field(default=None, repr=False, compare=False)
    parts: tuple[HypothesisTest, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Battery(Displayed):
    """Several tests of one model. Index it by a test's name, or iterate over it."""

    sample: Sample
    tests: tuple[StabilityTest, ...]
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> StabilityTest:
        return {test.name: test for test in self.tests}[name]

    def __contains__(self, name: object) -> bool:
        return any(test.name == name for test in self.tests)

    def __iter__(self) -> Iterator[StabilityTest]:
        return iter(self.tests)

    def __len__(self) -> int:
        return len(self.tests)

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as ``breakline test --json`` prints it."""
        entries = {
            "n": len(self.sample.inputs.y),
            "n_used": self.sample.n,
            "formula": self.sample.describe(),
            "tests": [self._entry(test) for test in self.tests],
            "notes": self.sample.notes + self.notes,
        }
        return dict(plain(entries))

    def _entry(self, test: StabilityTest) -> dict[str, Any]:
        entry = test.to_dict()
        if test.position is not None:
            entry["index"] = self.sample.index[test.position]
            entry["last_before"] = self.sample.label(test.position - 1)
            entry["first_after"] = self.sample.label(test.position)
        if test.parts:
            entry["parts"] = [part.to_dict() for part in test.parts]
        return entry

    def table(self) -> Table:
        """One row for each test, and one for each of its parts."""
        rows = []
        for test in self.tests:
            entry = self._entry(test)
            sides = ("last_before", "first_after") if "index" in entry else ()
            place = " | ".join(short_time(entry[side]) for side in sides)
            rows.append((test.name, *_figures(test), place, test.looks_for))
            rows += [(f"  {part.name}", *_figures(part), "", "") for part in test.parts]
        title = f"Stability of {self.sample.describe()} ({self.sample.n} rows; * rejected at 5%)"
        return Table(title, ("test", "statistic", "p-value", "points to", "looks for"), rows)

    def _parts(self) -> tuple[list[str], list[Table], tuple[str, ...]]:
        return [], [self.table()], self.sample.notes + self.notes

    def to_frame(self) -> "pd.DataFrame":
        """A row for each test. ``time`` is where it points, as a value of the series' own index."""
        import pandas as pd

        rows = {
            test.name: {
                "statistic": test.statistic,
                "p_value": math.nan if test.p_value is None else test.p_value,
                "time": self._own_time(test),
                "looks_for": test.looks_for,
            }
            for test in self.tests
        }
        frame = pd.DataFrame.from_dict(rows, orient="index", dtype=object).rename_axis("test")
        return frame.astype({"statistic": float, "p_value": float})

    def _own_time(self, test: StabilityTest) -> Any:
        if test.position is None:
            return None
        return self.sample.inputs.own_time(int(self.sample.index[test.position]))

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The paths against their 5% bounds. On ``ax``: a lone test's path, or the p-values."""
        return draw("offline.plots.stability:plot_battery", self, ax)

    def __repr__(self) -> str:
        rejecting = sum(test.rejects() for test in self.tests)
        pointing = [test for test in self.tests if test.rejects() and test.position is not None]
        dates = ""
        if pointing:
            clearest = min(pointing, key=lambda test: test.p_value or 0.0)
            dates = (
                f"; {clearest.name} points to {short_time(self._entry(clearest)['first_after'])}"
            )
        return printable(f"<Battery of {len(self)} tests, {rejecting} rejecting at 5%{dates}>")


def _figures(test: HypothesisTest) -> tuple[str, str]:
    return number(test.statistic), probability(test.p_value) + " *" * test.rejects()
