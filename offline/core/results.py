"""What a dating method returns. ``offline.core.describe`` builds these from positions."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from detectors.numerics.compiled import Floats
from offline.core.json_types import plain
from offline.core.plotting import draw
from offline.core.sample import Sample
from offline.core.tables import Table, change, number
from offline.core.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["breaks", "no-break", "too-little-data"]


@dataclass(frozen=True)
class Interval:
    """The indices, both included, between which the new regime starts, and their times."""

    level: float
    from_index: int
    to_index: int
    from_time: str
    to_time: str


@dataclass(frozen=True)
class Moments:
    """The mean and standard deviation of the response in one regime."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Break:
    """``index`` is the first observation of the new regime, in the series as it was given."""

    index: int
    last_before: str
    first_after: str
    changed: tuple[str, ...]
    interval: Interval
    before: Moments
    after: Moments

    def to_dict(self) -> dict[str, Any]:
        """The break in the form that events share, whose interval has indices only."""
        entries = dict(plain(asdict(self)))
        del entries["interval"]["from_time"], entries["interval"]["to_time"]
        return entries


@dataclass(frozen=True)
class Regime:
    """The rows between two breaks, both ends included, and the regression fitted to them."""

    from_index: int
    to_index: int
    from_time: str
    to_time: str
    n: int
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    residual_sd: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dating:
    """The breaks of one series. A method's subclass extends ``details`` and ``tables``.

    ``fitted`` has a value for each usable row of ``sample``. So has each array in
    ``probabilities``, one per break: the chance that the new regime starts at that row.
    ``rows_needed`` is set only if there was too little data.
    """

    method: str
    sample: Sample
    breaks: tuple[Break, ...] = ()
    regimes: tuple[Regime, ...] = ()
    fitted: Floats | None = None
    probabilities: tuple[Floats, ...] = ()
    notes: tuple[str, ...] = ()
    rows_needed: int | None = None

    @property
    def n(self) -> int:
        """The number of rows given, usable or not."""
        return len(self.sample.inputs.y)

    @property
    def verdict(self) -> Verdict:
        if self.rows_needed is not None:
            return "too-little-data"
        return "breaks" if self.breaks else "no-break"

    @property
    def indices(self) -> tuple[int, ...]:
        """Each break's index."""
        return tuple(found.index for found in self.breaks)

    @property
    def all_notes(self) -> tuple[str, ...]:
        """What was done to the input, then what the method has to say."""
        return tuple(dict.fromkeys(self.sample.notes + self.notes))

    def details(self) -> dict[str, Any]:
        """The method's own entries of ``to_dict``."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as ``breakline date --json`` prints it."""
        entries = {
            "method": self.method,
            "n": self.n,
            "verdict": self.verdict,
            "breaks": [found.to_dict() for found in self.breaks],
            "interval_times": [(b.interval.from_time, b.interval.to_time) for b in self.breaks],
            "n_used": self.sample.n,
            "formula": self.sample.describe(),
            "regimes": [asdict(regime) for regime in self.regimes],
            "skipped": self.sample.skipped,
            "dropped": self.sample.dropped,
            "notes": self.all_notes,
        }
        if self.rows_needed is not None:
            entries["rows_needed"] = self.rows_needed
        return dict(plain(entries | self.details()))

    def headline(self) -> str:
        """The verdict in one line."""
        if self.rows_needed is not None:
            return f"Too little data: {self.sample.n} usable rows, {self.rows_needed} needed"
        count = len(self.breaks)
        found = {0: "No break", 1: "1 break"}.get(count, f"{count} breaks")
        return f"{found} in {self.n} rows ({self.method}: {self.sample.describe()})"

    def tables(self) -> list[Table]:
        """The breaks and the regimes, where there are any."""
        tables = [_break_table(self.breaks)] if self.breaks else []
        return [*tables, _regime_table(self.regimes, self.sample)] if self.regimes else tables

    def summary(self) -> str:
        """The result as text, as ``breakline date`` prints it."""
        notes = "\n".join(map(printable, self.all_notes))
        parts = [printable(self.headline()), *map(str, self.tables()), notes]
        return "\n\n".join(filter(None, parts))

    def plot(self) -> "Figure":
        """The series with its regimes, breaks and intervals."""
        return draw("offline.plots.dating:plot_dating", self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.method}: {self.verdict}, indices {self.indices}>"


def _break_table(breaks: tuple[Break, ...]) -> Table:
    coverage = f"{100 * breaks[0].interval.level:g}% interval"
    rows = [
        (
            str(found.index),
            f"{found.last_before} | {found.first_after}",
            f"{found.interval.from_time} to {found.interval.to_time}",
            ", ".join(found.changed),
            change(found.before.mean, found.after.mean),
            change(found.before.sd, found.after.sd, 3),
        )
        for found in breaks
    ]
    return Table(
        "", ("index", "last before | first after", coverage, "changed", "mean", "sd"), rows
    )


def _regime_table(regimes: tuple[Regime, ...], sample: Sample) -> Table:
    shown = {*sample.x_names, *sample.inputs.fixed_names}
    names = [name for name in regimes[0].coefficients if name in shown]
    rows = [
        (
            f"{regime.from_time} to {regime.to_time}",
            str(regime.n),
            *(_estimate(regime, name) for name in names),
            number(regime.residual_sd, 3),
        )
        for regime in regimes
    ]
    return Table("Regimes (standard errors in brackets)", ("", "rows", *names, "residual sd"), rows)


def _estimate(regime: Regime, name: str) -> str:
    value, error = regime.coefficients[name], regime.standard_errors[name]
    digits = 5 if not error > 0 else min(max(5, len(f"{abs(value) / error:.0f}") + 1), 16)
    return f"{number(value, digits)} ({number(error, 3)})"
