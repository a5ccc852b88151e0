"""What every regime model returns, and the error of one that cannot be fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Integers
from offline.core.display import Displayed
from offline.core.errors import require_choice
from offline.core.json_types import plain
from offline.core.plotting import draw
from offline.core.sample import Sample
from offline.core.tables import Table, number
from offline.core.wording import printable, short_time
from offline.regimes.estimates import Estimate, Path

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_ROWS = 12


class FitFailed(InputError):
    """The data do not support the model. The message says why, and what to try instead."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel(Displayed):
    """What ``fit`` returns. Each model adds results of its own.

    Its paths have one value for each entry of ``index``, which counts the rows in time order.
    ``level`` is the coverage of every interval and band. A subclass extends ``details`` and
    ``tables``.
    """

    model: str
    sample: Sample
    index: Integers
    level: float
    log_likelihood: float | None = None
    parameters: dict[str, Estimate] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def times(self) -> list[str]:
        """The time of each entry of ``index``, as the input spelt it."""
        return [self.sample.inputs.labels[row] for row in self.index.tolist()]

    @property
    def all_notes(self) -> tuple[str, ...]:
        """What was done to the input, then what the model has to say."""
        return self.sample.notes + self.notes

    def formula(self) -> str:
        """The regression in words."""
        return self.sample.describe()

    def details(self) -> dict[str, Any]:
        """The model's own entries of ``to_dict``."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as ``breakline fit --json`` prints it."""
        likelihood = {} if self.log_likelihood is None else {"log_likelihood": self.log_likelihood}
        entries = {
            "model": self.model,
            **likelihood,
            "n": len(self.sample.inputs.y),
            "formula": self.formula(),
            "level": self.level,
            "parameters": entries_of(self.parameters),
            "skipped": self.sample.skipped,
            "dropped": self.sample.dropped,
            "notes": self.all_notes,
            **self.details(),
            "index": self.index,
            "time": self.times,
        }
        return dict(plain(entries))

    def headline(self) -> str:
        """What was fitted, in one line."""
        return self.model

    def tables(self) -> list[Table]:
        """The parameters, where the model has any."""
        # A cycle's effects are many, and seldom of interest: only ``to_dict`` has them.
        seasonal = set(self.sample.fixed_names) - set(self.sample.inputs.fixed_names)
        header = ("", "estimate", "standard error", f"{100 * self.level:g}% interval")
        rows = [
            (
                name,
                format_estimate(each.estimate, each),
                number(each.standard_error, 3),
                format_interval(each),
            )
            for name, each in self.parameters.items()
            if name not in seasonal
        ]
        return [Table("", header, rows)] if rows else []

    def path_table(self, title: str, paths: Mapping[str, Path], first_column: str = "") -> Table:
        """Some evenly spaced rows of paths, from the first to the last."""
        shown = np.unique(np.linspace(0, len(self.index) - 1, _SHOWN_ROWS).round().astype(int))
        rows = [
            (
                short_time(self.sample.inputs.labels[int(self.index[row])]),
                *(_cell(path, row) for path in paths.values()),
            )
            for row in shown
        ]
        scope = f"{len(shown)} of {len(self.index)} rows; standard errors in brackets"
        return Table(f"{title} ({scope})", (first_column, *paths), rows)

    def _parts(self) -> tuple[list[str], list[Table], tuple[str, ...]]:
        lines = [self.headline(), f"Model: {self.formula()}"]
        if self.log_likelihood is not None:
            lines[1] += f". Log-likelihood: {self.log_likelihood:.3f}"
        return lines, self.tables(), self.all_notes

    def _columns(self) -> dict[str, Any]:
        """The model's paths, by name."""
        return {}

    def to_frame(self, part: str = "rows") -> "pd.DataFrame":
        """The paths over the ``rows``, on the series' own index; or the ``parameters``."""
        import pandas as pd

        require_choice("part", part, ("rows", "parameters"))
        if part == "rows":
            return pd.DataFrame(self._columns(), index=self.sample.inputs.own_times(self.index))
        columns = [each.name for each in fields(Estimate)]
        return pd.DataFrame(entries_of(self.parameters).values(), list(self.parameters), columns)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The series, over the model's paths. On ``ax``: the fit, or the last term's path."""
        return draw("offline.plots.regimes:plot_fit", self, ax)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(self.headline())}>"


def entries_of(estimates: Mapping[str, Estimate | Path]) -> dict[str, dict[str, Any]]:
    """Named estimates or paths, for ``details``."""
    return {name: vars(each) for name, each in estimates.items()}


def columns_of(paths: Mapping[str, Path]) -> dict[str, Any]:
    """Named paths as the columns of a table."""
    return {
        name + suffix: values
        for name, path in paths.items()
        for suffix, values in zip(("", "_se", "_low", "_high"), vars(path).values(), strict=True)
    }


def format_estimate(value: float, estimate: Estimate) -> str:
    """A number with enough digits to show the estimate's uncertainty beside a large offset."""
    error = estimate.standard_error
    needed = len(f"{abs(value) / error:.0f}") + 1 if error > 0 else 0
    return number(value, min(max(needed, 5), 15))


def format_interval(estimate: Estimate) -> str:
    """``low to high``, or a dash where there is no interval."""
    if np.isnan(estimate.low):
        return "-"
    return (
        f"{format_estimate(estimate.low, estimate)} to {format_estimate(estimate.high, estimate)}"
    )


def _cell(path: Path, row: int) -> str:
    point = Estimate(*(values[row] for values in vars(path).values()))
    value = format_estimate(point.estimate, point)
    return f"{value} ({point.standard_error:.3g})" if point.standard_error >= 0 else value
