"""From a sample and the user's options to a standardised switching model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Flags, Floats, Integers
from offline.core.errors import TooLittleData, as_list, require_choice, require_count
from offline.core.inputs import gather
from offline.core.regression import independent_columns
from offline.core.sample import Sample
from offline.regimes.markov.likelihood import SwitchingModel
from offline.regimes.numerics import Standardised, standardise, standardise_columns

SWITCHING = ("mean", "slopes", "variance", "dynamics")
# The filter keeps a number for each row and each history of regimes.
_MOST_HISTORIES, _MOST_CELLS = 1024, 20_000_000
_ROWS_PER_PARAMETER = 3


@dataclass(frozen=True, eq=False)
class Problem:
    """``index`` has the rows that are modelled, without those that only serve as lags.

    ``names`` are those of the model's terms. ``driver_units`` turns the transition columns'
    standardised weights into the user's.
    """

    model: SwitchingModel
    data: Standardised
    index: Integers
    names: tuple[str, ...]
    switching: tuple[str, ...]
    driver_names: tuple[str, ...]
    driver_units: Floats
    notes: tuple[str, ...]


def build_problem(
    sample: Sample, regimes: int, switching: str | Sequence[str] | None, transition: Any, link: str
) -> Problem:
    """Check the options against the sample."""
    require_count("regimes", regimes, 2)
    # Hamilton's lags are those of the deviations from each regime's mean, not regressors.
    lags, base = sample.model.lags, sample.remodel(lags=0)
    kinds = _kinds(switching, base, lags)
    drivers, driver_names = _drivers(base, transition)
    require_choice("link", link, ("logit", "probit"))
    if link == "probit" and (regimes != 2 or len(driver_names) == 1):
        raise InputError("link probit needs two regimes and a transition column")
    usable = np.isfinite(drivers).all(axis=1)
    switches = _switches(kinds, base, lags)
    _require_room(int(usable.sum()), regimes, lags, switches, drivers.shape[1])
    data, index = standardise(base.y[usable], base.design[usable]), base.index[usable]
    if "mean" not in kinds and "slopes" in kinds:
        data = _about_the_origin(data, base.x.shape[1])
    drivers, driver_units = _standardised_drivers(drivers[usable], driver_names)
    notes = []
    if (np.diff(index) > 1).any():
        notes.append("The rows on both sides of a missing one are treated as neighbours.")
    return Problem(
        SwitchingModel(data.y, data.x, drivers, regimes, lags, switches, link == "probit"),
        data,
        index[lags:],
        (*base.x_names, *base.fixed_names, "variance", *(f"lag{i + 1}" for i in range(lags))),
        kinds,
        driver_names,
        driver_units,
        tuple(notes),
    )


def _kinds(switching: str | Sequence[str] | None, base: Sample, lags: int) -> tuple[str, ...]:
    has_slopes = base.x.shape[1] > 1
    if switching is None:
        return SWITCHING[: 1 + has_slopes]
    listed = ",".join(map(str, as_list("switching", switching)))
    asked = [kind.strip() for kind in listed.split(",")]
    for kind in asked:
        require_choice("switching part", kind, SWITCHING)
    if "slopes" in asked and not has_slopes:
        raise InputError("switching slopes needs a regressor or a trend")
    if "dynamics" in asked and not lags:
        raise InputError("switching dynamics needs lags")
    return tuple(kind for kind in SWITCHING if kind in asked)


def _switches(kinds: tuple[str, ...], base: Sample, lags: int) -> Flags:
    slopes, fixed = ["slopes"] * (base.x.shape[1] - 1), ["fixed"] * base.fixed.shape[1]
    return np.isin(["mean", *slopes, *fixed, "variance", *["dynamics"] * lags], kinds)


def _about_the_origin(data: Standardised, changing: int) -> Standardised:
    """Lines with one intercept meet where the regressors are 0, so those cannot be centred."""
    x, to_original = data.x.copy(), data.to_original.copy()
    x[:, 1:changing] -= to_original[0, 1:changing] / data.scale
    to_original[0, 1:changing] = 0.0
    return Standardised(data.y, x, data.scale, to_original, data.offset)


def _drivers(base: Sample, transition: Any) -> tuple[Floats, tuple[str, ...]]:
    """Ones, then each transition column as it was one row earlier."""
    try:
        given = gather(base.inputs.y, transition)
    except InputError as error:
        raise InputError(f"transition: {error}") from None
    columns = given.x if base.inputs.order is None else given.x[base.inputs.order]
    earlier = np.vstack([np.full((1, columns.shape[1]), np.nan), columns])[base.index]
    return np.column_stack([np.ones(base.n), earlier]), ("intercept", *given.x_names)


def _standardised_drivers(drivers: Floats, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    for name, is_kept in zip(names, independent_columns(drivers), strict=True):
        if not is_kept:
            raise InputError(f"transition column {name} is constant, or collinear with the others")
    return standardise_columns(drivers)


def _require_room(rows: int, regimes: int, lags: int, switches: Flags, drivers: int) -> None:
    count = len(switches) + (regimes - 1) * (int(switches.sum()) + regimes * drivers)
    if rows < (needed := lags + _ROWS_PER_PARAMETER * count):
        raise TooLittleData(rows, needed, f"a switching model with {count} parameters")
    histories = regimes ** (max(lags, 1) + 1)
    if histories > _MOST_HISTORIES or histories * rows > _MOST_CELLS:
        raise InputError(
            f"{regimes} regimes and {lags} lags make {histories} histories for each of {rows} "
            "rows, too many to filter: use fewer regimes, lags or rows"
        )
