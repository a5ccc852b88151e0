"""The effect of an event."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from detectors.numerics.compiled import Floats
from offline.core.plotting import draw
from offline.core.tables import Table, number, probability
from offline.core.wording import counted, short_time
from offline.regimes.estimates import Estimate, Path
from offline.regimes.results import FittedModel, columns_of, format_estimate, format_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Placebo:
    """The estimate for so many ``rows`` from an earlier ``time``, when nothing happened."""

    time: str
    rows: int
    effect: float
    percent: float
    finds_effect: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Effect(FittedModel):
    """What ``effect`` returns: the rows from an event on, against their ``counterfactual``.

    ``effect`` is the gap in the mean row, ``total`` its sum and ``cumulative`` its running sum.
    ``percent`` is NaN unless the counterfactual is positive. ``terms`` are what it was made from.
    """

    effect: Estimate
    total: Estimate
    percent: float
    percent_interval: tuple[float, float]
    p_value: float
    observed: Floats
    counterfactual: Path
    cumulative: Path
    placebos: tuple[Placebo, ...]
    terms: tuple[str, ...]

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return self.total.low > 0 or self.total.high < 0

    def headline(self) -> str:
        size, span = f"{self.effect.estimate:+.4g} a row", format_interval(self.effect)
        if math.isfinite(self.percent):
            size, span = _percent(self.percent), " to ".join(map(_percent, self.percent_interval))
        verdict = "Effect" if self.is_clear else "No clear effect"
        start = short_time(self.sample.inputs.labels[int(self.index[0])])
        return f"{verdict} from {start}: {size} ({100 * self.level:g}% interval {span})"

    def formula(self) -> str:
        response = self.sample.describe().rpartition(" on ")[0]
        return f"{response} from {', '.join(self.terms)}"

    def tables(self) -> list[Table]:
        sums, n = (self.observed.sum(), self.counterfactual.estimate.sum()), len(self.index)
        rows = [
            (
                name,
                *(number(each / count) for each in sums),
                format_estimate(gap.estimate, gap),
                format_interval(gap),
                probability(self.p_value),
            )
            for name, gap, count in (("a row", self.effect, n), (counted(n, "row"), self.total, 1))
        ]
        coverage = f"{100 * self.level:g}% interval"
        tables = [Table("", ("", "observed", "expected", "effect", coverage, "p-value"), rows)]
        if not self.placebos:
            return tables
        tried = [
            (short_time(p.time), number(p.effect, 3), _percent(p.percent), "yes" * p.finds_effect)
            for p in self.placebos
        ]
        title = (
            f"Placebos: {sum(p.finds_effect for p in self.placebos)} of {len(tried)} earlier dates "
            f"show an effect over {counted(self.placebos[0].rows, 'row')}"
        )
        return [*tables, Table(title, ("from", "effect a row", "by", "clear"), tried)]

    def details(self) -> dict[str, Any]:
        paths = {"counterfactual": self.counterfactual, "cumulative": self.cumulative}
        return {
            "at": {"index": self.index[0], "time": self.sample.inputs.labels[int(self.index[0])]},
            "effect": vars(self.effect),
            "total": vars(self.total),
            "percent": self.percent,
            "percent_interval": self.percent_interval,
            "p_value": self.p_value,
            "placebos": [*map(asdict, self.placebos)],
            "observed": self.observed,
            **{name: vars(path) for name, path in paths.items()},
        }

    def _columns(self) -> dict[str, Any]:
        paths = columns_of({"counterfactual": self.counterfactual, "cumulative": self.cumulative})
        gaps = self.observed - self.counterfactual.estimate
        return {"observed": self.observed, "effect": gaps, **paths}

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The series with its counterfactual, over the running total. On ``ax``: the first."""
        return draw("offline.plots.effect:plot_effect", self, ax)


def _percent(value: float) -> str:
    return "" if math.isnan(value) else "any size" if math.isinf(value) else f"{value:+,.1f}%"
