"""The regression that every method works on: a response, its design, and the way back to times."""

from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Flags, Floats, Integers
from offline.core.errors import TooLittleData, as_list, require_count, require_flag, shown
from offline.core.inputs import Inputs, gather
from offline.core.regression import independent_columns
from offline.core.wording import counted
from offline.seasonal.calendar import holiday_days, time_zone
from offline.seasonal.local_time import local_days, local_seconds
from offline.seasonal.phases import Period, phases, slips_of_count, typical_step
from offline.seasonal.shapes import cycle_shape, effect_columns

# Up to this many phases a cycle is estimated with the breaks; a longer one is removed beforehand.
MOST_SEASONAL_EFFECTS = 60
# So is one whose columns would hold more numbers than this.
_MOST_SEASONAL_CELLS = 2_000_000
# Fourth powers of the values must neither overflow nor vanish.
_MAGNITUDES = (1e-60, 1e60)
_HIGHEST_DEGREE = 10


@dataclass(frozen=True)
class Model:
    """What is added to the intercept and the user's columns. ``trend`` is a polynomial's degree."""

    lags: int = 0
    trend: int = 0
    period: Period | None = None
    counter: bool = False
    log: bool = False
    difference: bool = False
    timezone: str | None = None
    holidays: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_count("lags", self.lags)
        for name in ("counter", "log", "difference"):
            require_flag(name, getattr(self, name))
        if not isinstance(self.trend, bool | np.bool_):
            require_count("trend", self.trend, most=_HIGHEST_DEGREE)
        if self.timezone is not None:
            time_zone(self.timezone)
        if not (self.period is None or isinstance(self.period, Real | str | timedelta)):
            raise InputError(f"period must be a duration or a count, not {shown(self.period)}")


@dataclass(frozen=True, eq=False)
class Sample:
    """The usable rows of a series. A *position* counts these; an *index* counts all of them.

    ``x`` holds the columns whose coefficients may break, the intercept first, and ``x_kinds`` the
    word for a change in each (level, trend, dynamics or its name). ``fixed`` holds the others.
    ``cycle`` is what was subtracted from the response for a long period, else zeros.
    """

    y: Floats
    x: Floats
    x_names: tuple[str, ...]
    x_kinds: tuple[str, ...]
    fixed: Floats
    fixed_names: tuple[str, ...]
    index: Integers
    cycle: Floats
    skipped: tuple[int, ...]
    dropped: tuple[str, ...]
    notes: tuple[str, ...]
    inputs: Inputs
    model: Model

    @property
    def n(self) -> int:
        """The number of usable rows."""
        return len(self.y)

    @property
    def time(self) -> Floats:
        """Each usable row's time: seconds if ``inputs.clock``, else the user's numbers."""
        return self.inputs.time[self.index]

    @property
    def design(self) -> Floats:
        """The changing columns, then the fixed ones."""
        return np.hstack([self.x, self.fixed])

    @property
    def trend_degree(self) -> int:
        """The degree of the polynomial trend among the changing columns."""
        return min(int(self.model.trend), self.x_kinds.count("trend"))

    def label(self, position: int) -> str:
        """The time of a usable row, as the input spelt it."""
        return self.inputs.labels[int(self.index[position])]

    def remodel(self, **changes: Any) -> "Sample":
        """The same inputs with other ``lags``, ``trend``, ``period`` or ``counter``."""
        return build(self.inputs, replace(self.model, **changes))

    def describe(self) -> str:
        """The model in words, such as ``flow on intercept, lag1; fixed: season``."""
        response = f"rate of {self.inputs.name}" if self.model.counter else self.inputs.name
        response = "change in " * self.model.difference + "log " * self.model.log + response
        fixed = [name for name in self.fixed_names if name in self.inputs.fixed_names]
        if self.model.period is not None:
            fixed.append(f"a cycle of {self.model.period}")
        text = f"{response} on {', '.join(self.x_names)}"
        return f"{text}; fixed: {', '.join(fixed)}" if fixed else text


def prepare(
    y: Any,
    x: Any = None,
    *,
    time: Any = None,
    labels: Any = None,
    fixed: Any = None,
    lags: int | None = None,
    trend: bool | int = False,
    period: Period | None = None,
    counter: bool = False,
    data: Any = None,
    log: bool = False,
    difference: bool = False,
    timezone: Any = None,
    holidays: Any = None,
) -> Sample:
    """Build the regression that ``date``, ``test`` and ``fit`` work on. They take these arguments.

    y
        The series: an array or a pandas series. With ``data``, a column's name or a formula, such
        as ``"np.log(sales) ~ price + C(region)"``; ``- 1`` leaves out the intercept.
    x, fixed
        Regressors whose coefficients may break, and those whose coefficients may not: arrays,
        pandas objects or mappings from names to columns. With ``data``, ``fixed`` has terms, such
        as ``"C(month)"``, or ``"1"`` for the intercept.
    data
        The table that a formula speaks of.
    time, labels
        Numbers or datetimes, and their spelling; with ``data``, columns' names. The default is the
        pandas index. Rows are sorted by time.
    lags, trend
        The number of lags of the series; True for a line in time, or a polynomial's degree.
    period
        A cycle: a count of rows, or a duration such as ``"1d"``; ``"1M"`` is the calendar month.
    timezone, holidays
        The IANA zone whose clock cycles follow; and days to leave out, as dates or as the codes
        of countries and regions, such as ``["AU-VIC", "2024-03-28"]``.
    counter, log, difference
        Take a counter's rate, the logarithm, and the change from row to row, in that order.

    >>> sample = prepare([3.0, 1.0, float("nan"), 4.0, 1.0, 5.0], lags=1)
    >>> sample.x_names, sample.index.tolist(), sample.skipped
    (('intercept', 'lag1'), [1, 4, 5], (2,))
    """
    # A date's ISO text, a Timestamp's included, ends before any space.
    days = as_list("holidays", () if holidays is None else holidays)
    calendar = timezone and str(timezone), tuple(str(day).partition(" ")[0] for day in days)
    model = Model(0 if lags is None else lags, trend, period, counter, log, difference, *calendar)
    if isinstance(y, str) or data is not None:
        from offline.core.formulas import from_formula

        return build(from_formula(y, data, x, fixed, time, labels), model)
    if not isinstance(y, Sample):
        return build(gather(y, x, fixed, time, labels), model)
    if model != Model() or any(given is not None for given in (x, time, labels, fixed)):
        raise InputError("a prepared sample already has its model: give it all to prepare instead")
    return y


def build(inputs: Inputs, model: Model) -> Sample:
    """Apply a model to inputs that are already converted."""
    present = _present(inputs, model)
    notes = _input_notes(inputs, present)
    response = np.where(np.isfinite(inputs.y), inputs.y, np.nan)
    if model.counter:
        response = _rate(response, inputs, notes)
    if model.log:
        response = _logarithm(response, notes)
    if model.difference:
        response = np.diff(response, prepend=np.nan)
    if model.holidays:
        response = _without_holidays(response, inputs, model, notes)
    if model.lags >= max(len(response), 1):
        raise TooLittleData(int(present.sum()), 2 * model.lags + 2, f"{model.lags} lags")
    cycle, effects = _season(response, inputs, model, notes)
    response = response - cycle
    x, x_names, x_kinds = _changing_columns(response, inputs, model)
    fixed = np.hstack([inputs.fixed, effects])
    names = [*x_names, *inputs.fixed_names, *(f"season{i + 2}" for i in range(effects.shape[1]))]
    rows = np.flatnonzero(present & np.isfinite(response) & np.isfinite(x).all(axis=1))
    x, fixed = x[rows], fixed[rows]
    _require_magnitude(response[rows], x, fixed)
    kept = independent_columns(np.hstack([x, fixed]), centre=inputs.intercept)
    if not kept[: len(x_names)].any():
        raise InputError("nothing in this model may change: it needs an intercept or a regressor")
    dropped = tuple(name for name, keep in zip(names, kept, strict=True) if not keep)
    if dropped:
        notes.append(f"Dropped {', '.join(dropped)}: collinear with the other columns.")
    changing = np.flatnonzero(kept[: len(x_names)])
    steady = np.flatnonzero(kept[len(x_names) :])
    kept_names = distinct_names([name for name, keep in zip(names, kept, strict=True) if keep])
    return Sample(
        y=response[rows],
        x=np.ascontiguousarray(x[:, changing]),
        x_names=kept_names[: len(changing)],
        x_kinds=tuple(x_kinds[column] for column in changing),
        fixed=np.ascontiguousarray(fixed[:, steady]),
        fixed_names=kept_names[len(changing) :],
        index=rows,
        cycle=cycle[rows],
        skipped=tuple(np.flatnonzero(~present).tolist()),
        dropped=dropped,
        notes=tuple(notes),
        inputs=inputs,
        model=model,
    )


def subsample(sample: Sample, positions: Integers) -> Sample:
    """The same regression on some of its usable rows."""
    arrays = ("y", "x", "fixed", "index", "cycle")
    return replace(sample, **{name: getattr(sample, name)[positions] for name in arrays})


def _present(inputs: Inputs, model: Model) -> Flags:
    present: Flags = np.isfinite(inputs.y)
    present &= np.isfinite(inputs.x).all(axis=1) & np.isfinite(inputs.fixed).all(axis=1)
    if model.trend or model.counter or model.period is not None:
        present &= np.isfinite(inputs.time)
    return present


def _listed(rows: Integers) -> str:
    shown = ", ".join(map(str, rows[:10]))
    return f"index {shown}" + (f" and {len(rows) - 10} more" if len(rows) > 10 else "")


def _input_notes(inputs: Inputs, present: Flags) -> list[str]:
    notes = []
    if inputs.order is not None:
        notes.append("The rows were sorted by time, and an index counts from the oldest.")
    if len(missing := np.flatnonzero(~present)):
        rows = "1 row" if len(missing) == 1 else f"{len(missing)} rows"
        notes.append(f"Skipped {rows} with a missing or infinite value: {_listed(missing)}.")
    if len(backwards := np.flatnonzero(np.diff(inputs.time) < 0) + 1):
        notes.append(f"Time goes backwards at {_listed(backwards)}; rows keep the given order.")
    if inputs.clock and 2 * np.count_nonzero(np.diff(inputs.time) == 0) >= len(inputs.y) > 0:
        notes.append("Most times repeat. If these are several series, give them apart.")
    return notes


def _rate(counts: Floats, inputs: Inputs, notes: list[str]) -> Floats:
    """The increase per unit of time since the last reading; unknown across a restart."""
    read = np.flatnonzero(np.isfinite(counts) & np.isfinite(inputs.time))
    increase, elapsed = np.diff(counts[read]), np.diff(inputs.time[read])
    if len(restarts := read[1:][increase < 0]):
        notes.append(f"The counter restarted at {_listed(restarts)}, where its rate is unknown.")
    known = (increase >= 0) & (elapsed > 0)
    rate = np.full(len(counts), np.nan)
    rate[read[1:][known]] = increase[known] / elapsed[known]
    return rate


def _logarithm(values: Floats, notes: list[str]) -> Floats:
    if len(lost := np.flatnonzero(values <= 0)):
        notes.append(f"Skipped {counted(len(lost), 'row')} with no logarithm: {_listed(lost)}.")
    return np.log(np.where(values > 0, values, np.nan))


def _without_holidays(values: Floats, inputs: Inputs, model: Model, notes: list[str]) -> Floats:
    days = local_days(local_seconds(inputs, model.timezone))
    is_holiday = np.isin(days, holiday_days(model.holidays))
    if count := len(np.unique(days[is_holiday])):
        rows = counted(int(is_holiday.sum()), "row")
        notes.append(f"Left out {counted(count, 'holiday')}, with {rows}.")
    return np.where(is_holiday, np.nan, values)


def _season(
    response: Floats, inputs: Inputs, model: Model, notes: list[str]
) -> tuple[Floats, Floats]:
    """What to subtract from the response, and the fixed columns to add."""
    no_cycle, no_columns = np.zeros(len(response)), np.empty((len(response), 0))
    if model.period is None:
        return no_cycle, no_columns
    phase, phase_count = phases(inputs, model.period, model.timezone)
    if len(slips := slips_of_count(inputs, model.period)):
        notes.append(
            f"The cycle is counted in rows, but time skips or repeats near "
            f"{inputs.labels[int(slips[0])]}: give each time one row, or the period as a duration."
        )
    if phase_count <= MOST_SEASONAL_EFFECTS and phase_count * len(response) <= _MOST_SEASONAL_CELLS:
        return no_cycle, effect_columns(phase, phase_count)
    known = np.isfinite(response)
    if known.sum() < 3 * phase_count:
        raise TooLittleData(int(known.sum()), 3 * phase_count, f"a cycle of {phase_count} rows")
    notes.append(f"The cycle of {phase_count} rows was removed first, by the median at each phase.")
    return cycle_shape(response[known], phase[known], phase_count)[phase], no_columns


def _changing_columns(
    response: Floats, inputs: Inputs, model: Model
) -> tuple[Floats, list[str], list[str]]:
    columns, names, kinds = [np.ones(len(response))], ["intercept"], ["level"]
    if not inputs.intercept:
        columns, names, kinds = [], [], []
    for power in range(1, model.trend + 1):
        start = inputs.time[np.isfinite(inputs.time)][:1].sum()
        columns.append(((inputs.time - start) / typical_step(inputs.time)) ** power)
        names.append("trend" if power == 1 else f"trend^{power}")
        kinds.append("trend")
    for lag in range(1, model.lags + 1):
        columns.append(np.concatenate([np.full(lag, np.nan), response[:-lag]]))
        names.append(f"lag{lag}")
        kinds.append("dynamics")
    given = list(inputs.x_names)
    return np.column_stack([*columns, inputs.x]), names + given, kinds + given


def _require_magnitude(y: Floats, x: Floats, fixed: Floats) -> None:
    for column in (y, *x.T, *fixed.T):
        largest = np.abs(column).max(initial=0.0)
        if largest and not _MAGNITUDES[0] <= largest <= _MAGNITUDES[1]:
            raise InputError(
                f"a column reaches {largest:.3g}: rescale it to between "
                f"{_MAGNITUDES[0]:g} and {_MAGNITUDES[1]:g}"
            )


def distinct_names(names: list[str]) -> tuple[str, ...]:
    """Coefficients are reported by name, so a user's column ``trend`` must not hide the model's."""
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name += "_"
        distinct.append(name)
    return tuple(distinct)


def require_intercept(sample: Sample, owner: str, others: str) -> None:
    """Refuse a regression through the origin, and name the ``others`` that can fit one."""
    if not sample.inputs.intercept:
        raise InputError(f"{owner} needs an intercept that may change: without one, use {others}")
