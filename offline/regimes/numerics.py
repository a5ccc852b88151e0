"""Maximum likelihood that does not depend on the data's units, and the errors of its estimates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from detectors.numerics.compiled import Floats
from offline.core.regression import centred, least_squares, rounding_floor
from offline.regimes.results import FitFailed

Bounds = Sequence[tuple[float | None, float | None]]

# What the optimiser is told where the likelihood cannot be computed: worse than any real fit.
_INFEASIBLE_COST = 1e12
_STEP = 1e-6


class Optimum(NamedTuple):
    """Where a search ended, and whether it stopped of its own accord."""

    point: Floats
    log_likelihood: float
    is_settled: bool


def maximise(
    log_likelihood: Callable[[Floats], float], start: Floats, bounds: Bounds, steps: int = 0
) -> Optimum:
    """Climb from ``start``: for ``steps`` rough steps, or else to the top."""

    def cost(point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = log_likelihood(point)
        except (np.linalg.LinAlgError, RuntimeError):
            return _INFEASIBLE_COST
        return -value if np.isfinite(value) else _INFEASIBLE_COST

    if not len(start):
        return Optimum(start, -cost(start), True)
    options = {"maxiter": steps or 400, "maxfun": 10**6, "ftol": 1e-13, "gtol": 1e-6, "maxcor": 30}
    differences = "2-point" if steps else "3-point"
    found = minimize(
        cost, start, method="L-BFGS-B", jac=differences, bounds=bounds, options=options
    )
    return Optimum(found.x, -float(found.fun), found.status != 1 and found.fun < _INFEASIBLE_COST)


def jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Central differences, with a last axis for the entries of ``point``."""
    moves = _STEP * np.eye(len(point))
    slopes = [(function(point + move) - function(point - move)) / (2 * _STEP) for move in moves]
    return np.stack(slopes, axis=-1) if slopes else np.empty((*function(point).shape, 0))


def standard_errors(gradients: Floats, information: Floats) -> Floats:
    """By the delta method, one for each row of ``gradients``.

    It is NaN for a quantity that moves in a direction in which the likelihood is flat.
    """
    scale = np.sqrt(np.abs(information.diagonal()))
    scale[scale == 0] = 1.0
    curvatures, directions = np.linalg.eigh(information / np.outer(scale, scale))
    loads, is_flat = ((gradients / scale) @ directions) ** 2, curvatures < 1e-9
    variances = loads[:, ~is_flat] @ (1 / curvatures[~is_flat])
    is_unknown = loads[:, is_flat].sum(axis=1) > 1e-6 * loads.sum(axis=1)
    return np.where(is_unknown, np.nan, np.sqrt(variances))


@dataclass(frozen=True, eq=False)
class Standardised:
    """A regression in units of its residual sd, with centred regressors of unit spread.

    Coefficients in the user's units are ``to_original @ standardised + offset``.
    """

    y: Floats
    x: Floats
    scale: float
    to_original: Floats
    offset: Floats


def standardise(y: Floats, x: Floats) -> Standardised:
    """The first column of ``x`` is the intercept."""
    scale, response = noise_scale(y, x), centred(y)
    design, to_original = standardise_columns(x)
    offset = np.eye(x.shape[1])[0] * (y[0] - response[0])
    return Standardised(response / scale, design, scale, scale * to_original, offset)


def standardise_columns(x: Floats) -> tuple[Floats, Floats]:
    """The design with unit columns, and the matrix that turns its coefficients into ``x``'s."""
    deviations = centred(x)
    spreads = deviations.std(axis=0)
    spreads[spreads == 0] = 1.0
    deviations[:, 0] = 1.0
    to_original = np.diag(1 / spreads)
    to_original[0, 1:] = -(x[0, 1:] - deviations[0, 1:]) / spreads[1:]
    return deviations / spreads, to_original


def noise_scale(y: Floats, x: Floats) -> float:
    """The residual sd. With none, a likelihood has no maximum."""
    fit = least_squares(y, x)
    if fit.rss <= rounding_floor(y):
        raise FitFailed("no noise: the series is constant, or the regression fits it exactly")
    return float(np.sqrt(fit.variance))
