"""What a dating method returns. ``offline.core.describe`` builds these from positions."""

from dataclasses import InitVar, asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.covariance import Covariance
from offline.core.display import Displayed
from offline.core.json_types import plain
from offline.core.plotting import draw
from offline.core.sample import Sample
from offline.core.sizes import Size, percent_in_words, sizes_of
from offline.core.tables import Table, number
from offline.core.wording import printable, short_time
from offline.prediction.seasons import Decomposition

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Verdict = Literal["breaks", "no-break", "too-little-data"]


_DATES_IN_A_REPR = 6


class _Timed:
    """Keeps two times as the user's own objects. They are no fields, so ``asdict`` stays plain."""

    def __post_init__(self, _times: tuple[Any, ...]) -> None:
        object.__setattr__(self, "_times", _times)

    def _time(self, which: int) -> Any:
        return vars(self)["_times"][which]


class Span(_Timed):
    """Rows from ``start`` to ``end``, both included, so that ``y.loc[start:end]`` holds them."""

    @property
    def start(self) -> Any:
        """The first time, as a value of the series' own index."""
        return self._time(0)

    @property
    def end(self) -> Any:
        """The last time, as a value of the series' own index."""
        return self._time(1)


@dataclass(frozen=True)
class Interval(Span):
    """The indices, both included, between which the new regime starts, and their times."""

    level: float
    from_index: int
    to_index: int
    from_time: str
    to_time: str
    _times: InitVar[tuple[Any, ...]] = (None, None)


@dataclass(frozen=True)
class Moments:
    """The mean and standard deviation of the response in one regime."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Break(_Timed):
    """A dated change. ``index`` is the new regime's first row, counted in time order from 0."""

    index: int
    last_before: str
    first_after: str
    changed: tuple[str, ...]
    interval: Interval
    before: Moments
    after: Moments
    _times: InitVar[tuple[Any, ...]] = (None, None)

    @property
    def time(self) -> Any:
        """``first_after`` as a value of the series' own index."""
        return self._time(1)

    @property
    def time_before(self) -> Any:
        """``last_before`` as a value of the series' own index."""
        return self._time(0)

    def to_dict(self) -> dict[str, Any]:
        """The break in the form that events share, whose interval has indices only."""
        entries = dict(plain(asdict(self)))
        del entries["interval"]["from_time"], entries["interval"]["to_time"]
        return entries


@dataclass(frozen=True)
class Regime(Span):
    """The rows between two breaks, both ends included, and the regression fitted to them."""

    from_index: int
    to_index: int
    from_time: str
    to_time: str
    n: int
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    residual_sd: float
    _times: InitVar[tuple[Any, ...]] = (None, None)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dating(Displayed):
    """What ``date`` returns: the breaks of one series. Each method adds results of its own.

    ``fitted`` has a value for each usable row of ``sample``. So has each array in
    ``probabilities``, one per break: the chance that the new regime starts at that row.
    ``rows_needed`` is set only if there was too little data. A subclass extends ``details`` and
    ``tables``.
    """

    method: str
    sample: Sample
    breaks: tuple[Break, ...] = ()
    regimes: tuple[Regime, ...] = ()
    fitted: Floats | None = None
    probabilities: tuple[Floats, ...] = ()
    notes: tuple[str, ...] = ()
    rows_needed: int | None = None
    _errors: Covariance | None = None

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
    def times(self) -> list[Any]:
        """Each break's first time in the new regime, as a value of the series' own index."""
        return [found.time for found in self.breaks]

    @cached_property
    def sizes(self) -> tuple[tuple[Size, ...], ...]:
        """For each break, how far each thing that changed has moved."""
        places = {regime.from_index: i for i, regime in enumerate(self.regimes)}
        return tuple(self._sizes(found, places.get(found.index, 0)) for found in self.breaks)

    def _sizes(self, found: Break, regime: int) -> tuple[Size, ...]:
        """``regime`` is the number of the one that the break starts."""
        return tuple(sizes_of(self.sample, found, *self.regimes[regime - 1 : regime + 1]))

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
            "sizes": [
                [asdict(size) | {"percent": size.percent} for size in each] for each in self.sizes
            ],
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
        tables = [_break_table(self)] if self.breaks else []
        return [*tables, _regime_table(self.regimes, self.sample)] if self.regimes else tables

    def _parts(self) -> tuple[list[str], list[Table], tuple[str, ...]]:
        return [self.headline()], self.tables(), self.all_notes

    def to_frame(self, part: str = "breaks") -> "pd.DataFrame":
        """A row for each of the ``breaks``, the ``regimes``, or the usable ``rows``.

        ``sizes`` has an interval for each change, ``coefficients`` have p-values, and
        ``covariance`` is that of the changing ones.
        """
        from offline.core.frames import dating_frame

        return dating_frame(self, part)

    def forecast(self, steps: int, x: Any = None, *, level: float = 0.95) -> "pd.DataFrame":
        """``mean``, ``low`` and ``high`` for the next rows, from the last regime and its cycles.

        ``x`` has the next values of any regressors, changing and fixed.
        """
        from offline.prediction.forecast import forecast

        return forecast(self, steps, x, level)

    def _decomposition(self) -> Decomposition:
        sample, last = self.sample, self.regimes[-1]
        fixed = sample.fixed * [last.coefficients[name] for name in sample.fixed_names]
        is_season = [name not in sample.inputs.fixed_names for name in sample.fixed_names]
        offset = sample.cycle + fixed @ np.array(is_season, dtype=np.float64)
        periods = () if sample.model.period is None else (sample.model.period,)
        return Decomposition(sample.y - fixed.sum(axis=1), offset, np.ones(sample.n), periods)

    def _covariance(self) -> Floats:
        from offline.dating.estimates import covariance_of

        return covariance_of(self)

    def _covariance_name(self) -> str:
        errors = self._errors or Covariance()
        return f"{'pooled ' * errors.pooled}{errors.kind} covariance"

    def _own_tables(self) -> list[Table]:
        return self.tables()[len(Dating.tables(self)) :]

    def _document(self) -> tuple[list[str], list[Table], tuple[str, ...]]:
        from offline.dating.estimates import paper_tables

        if not self.regimes or self.method == "copula":
            return self._parts()
        return [self.headline()], paper_tables(self) + self._own_tables(), self.all_notes

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The series with its regimes, breaks and intervals; in a new figure, or on ``ax``."""
        return draw("offline.plots.dating:plot_dating", self, ax)

    def __repr__(self) -> str:
        dates = [
            f"{short_time(found.first_after)} ({', '.join(found.changed)})"
            for found in self.breaks[:_DATES_IN_A_REPR]
        ]
        more = len(self.breaks) - len(dates)
        found = f" at {', '.join(dates)}" * bool(dates) + f" and {more} more" * bool(more)
        return printable(f"<{type(self).__name__} {self.method}: {self.verdict}{found}>")


def span_in_words(span: Interval | Regime) -> str:
    """``first to last``."""
    return f"{short_time(span.from_time)} to {short_time(span.to_time)}"


def _break_table(dating: Dating) -> Table:
    """A line for each thing that changed, with the quantity that measures it."""
    rows = []
    for found, sizes in zip(dating.breaks, dating.sizes, strict=True):
        times = f"{short_time(found.last_before)} | {short_time(found.first_after)}"
        date = str(found.index), times, span_in_words(found.interval)
        lines = [(s.kind, f"{s.quantity} {s.figures()}", percent_in_words(s)) for s in sizes]
        for i, line in enumerate(lines or [(", ".join(found.changed), "", "")]):
            rows.append((*(("", "", "") if i else date), *line))
    coverage = f"{100 * dating.breaks[0].interval.level:g}% interval"
    return Table(
        "", ("index", "last before | first after", coverage, "changed", "size", "by"), rows
    )


def _regime_table(regimes: tuple[Regime, ...], sample: Sample) -> Table:
    shown = {*sample.x_names, *sample.inputs.fixed_names}
    names = [name for name in regimes[0].coefficients if name in shown]
    rows = [
        (
            span_in_words(regime),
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
