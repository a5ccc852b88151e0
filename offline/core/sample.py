"""The regression that every method works on: a response, its design, and the way back to times."""

from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Flags, Floats, Integers
from offline.core.errors import TooLittleData, require_count, require_flag, shown
from offline.core.inputs import Inputs, gather
from offline.core.regression import independent_columns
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

    def __post_init__(self) -> None:
        require_count("lags", self.lags)
        require_flag("counter", self.counter)
        if not isinstance(self.trend, bool | np.bool_):
            require_count("trend", self.trend, most=_HIGHEST_DEGREE)
        if not (self.period is None or isinstance(self.period, Real | str | timedelta)):
            raise InputError(f"period must be a duration or a count, not {shown(self.period)}")


@dataclass(frozen=True, eq=False)
class Sample:
    """The usable rows of a series. A *position* counts these; an *index* counts the given rows.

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
) -> Sample:
    """Build the regression of ``y`` on an intercept and whatever else is asked for.

    ``x`` and ``fixed`` are arrays, pandas objects or mappings from names to columns. ``time`` holds
    numbers or datetimes, and ``labels`` their spelling. ``period`` is a count of rows or a duration
    such as ``"1d"``. A ``counter`` is turned into its rate.

    >>> sample = prepare([3.0, 1.0, float("nan"), 4.0, 1.0, 5.0], lags=1)
    >>> sample.x_names, sample.index.tolist(), sample.skipped
    (('intercept', 'lag1'), [1, 4, 5], (2,))
    """
    model = Model(0 if lags is None else lags, trend, period, counter)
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
    kept = independent_columns(np.hstack([x, fixed]))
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
    if len(missing := np.flatnonzero(~present)):
        rows = "1 row" if len(missing) == 1 else f"{len(missing)} rows"
        notes.append(f"Skipped {rows} with a missing or infinite value: {_listed(missing)}.")
    if len(backwards := np.flatnonzero(np.diff(inputs.time) < 0) + 1):
        notes.append(f"Time goes backwards at {_listed(backwards)}; rows keep the given order.")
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


def _season(
    response: Floats, inputs: Inputs, model: Model, notes: list[str]
) -> tuple[Floats, Floats]:
    """What to subtract from the response, and the fixed columns to add."""
    no_cycle, no_columns = np.zeros(len(response)), np.empty((len(response), 0))
    if model.period is None:
        return no_cycle, no_columns
    phase, phase_count = phases(inputs, model.period)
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
