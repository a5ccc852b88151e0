"""The result of dating the breaks that series share."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.hypothesis_tests import HypothesisTest, table_of_tests
from offline.core.plotting import draw
from offline.core.results import Dating
from offline.core.sizes import Size, percent_in_words
from offline.core.tables import Table, probability
from offline.core.wording import counted, listed, short_time
from offline.prediction.seasons import Decomposition

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CLEAREST = 8


@dataclass(frozen=True)
class Part:
    """What one series did at a shared break. ``p_value`` is that of its own test at that date."""

    series: str
    sizes: tuple[Size, ...]
    p_value: float
    took_part: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CommonBreaks(Dating):
    """``sample``, ``regimes`` and ``sizes`` are those of the mean of the ``series``.

    ``steps`` are the tests for each further break, and ``factors`` counts the shared ones in the
    noise.
    """

    series: tuple[str, ...]
    steps: tuple[HypothesisTest, ...]
    factors: int
    _parts_by_index: dict[int, list[Part]]
    _deviations: Floats

    @property
    def participants(self) -> tuple[tuple[str, ...], ...]:
        """For each break, the series that took part in it, the clearest first."""
        return tuple(
            tuple(part.series for part in self._parts_by_index[index] if part.took_part)
            for index in self.indices
        )

    def headline(self) -> str:
        found = counted(len(self.breaks), "common break") if self.breaks else "No common break"
        terms = self.sample.describe().rpartition(" on ")[2]
        return f"{found} in {len(self.series):,} series of {self.n:,} rows (each on {terms})"

    def _decomposition(self) -> Decomposition:
        raise InputError("common breaks give no forecast: date each series for its own")

    def _covariance_name(self) -> str:
        return "Driscoll and Kraay's covariance"

    def _own_tables(self) -> list[Table]:
        return [each for each in self.tables() if each.header[0] in ("series", "test")]

    def details(self) -> dict[str, Any]:
        return {
            "series_names": self.series,
            "participants": self.participants,
            "parts": [[*map(asdict, self._parts_by_index[index])] for index in self.indices],
            "tests": [step.to_dict() for step in self.steps],
            "factors": self.factors,
        }

    def tables(self) -> list[Table]:
        *breaks, regimes = super().tables()
        tables = [Table("The mean of the series", each.header, each.rows) for each in breaks]
        tables += filter(lambda table: table.rows, map(self._part_table, self.indices))
        tables.append(
            Table("Mean coefficients (standard errors in brackets)", regimes.header, regimes.rows)
        )
        title = f"Tests, allowing for persistence and {counted(self.factors, 'shared factor')}"
        return [*tables, table_of_tests(title, self.steps)] if self.steps else tables

    def _part_table(self, index: int) -> Table:
        parts = [part for part in self._parts_by_index[index] if part.took_part]
        rows = [
            (p.series, f"{s.quantity} {s.figures()}", percent_in_words(s), probability(p.p_value))
            for p in parts[:_CLEAREST]
            for s in p.sizes[:1]
        ]
        if len(parts) > _CLEAREST:
            rows.append(("also", listed([part.series for part in parts[_CLEAREST:]], 2), "", ""))
        time = short_time(self.sample.inputs.labels[index])
        title = f"At {time}, {len(parts):,} of {len(self.series):,} series clearly took part"
        return Table(title, ("series", "size", "by", "p-value"), rows)

    def to_frame(self, part: str = "breaks") -> "pd.DataFrame":
        """As for any dating; ``series`` has a row for each series at each break."""
        import pandas as pd

        if part != "series":
            return super().to_frame(part)
        columns = ["time", "series", "took_part", "p_value", "quantity", "before", "after"]
        rows = [
            (found.time, p.series, p.took_part, p.p_value, s.quantity, s.before, s.after)
            for found in self.breaks
            for p in self._parts_by_index[found.index]
            for s in p.sizes[:1]
        ]
        return pd.DataFrame(rows, columns=columns)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The mean of the series, over a map of them all. On ``ax``: the mean alone."""
        return draw("offline.plots.many:plot_common", self, ax)
