"""Fits the coefficients' variances by the Kalman filter, which is statsmodels'."""

import math
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import TooLittleData, require_share
from offline.core.sample import Sample
from offline.regimes.estimates import Estimate, Path, normal_multiple
from offline.regimes.numerics import Standardised, maximise, standardise
from offline.regimes.results import FitFailed
from offline.regimes.tvp.results import TimeVarying

# Starts, as a coefficient's drift over the whole series in units of the residual sd.
_DRIFTS = (0.3, 2.0, 8.0)
# In the same units: the least noise, and the drift below which a coefficient is called constant.
_LEAST_NOISE, _NO_DRIFT = 1e-5, 1e-3


class _StateSpace:
    """The states are the standardised coefficients; a point holds the noise's sd and the drifts."""

    def __init__(self, data: Standardised, rows: Integers, moving: int) -> None:
        self.length, states = int(rows[-1]) + 1, data.x.shape[1]
        # The coefficients go on moving through missing rows.
        y, design = np.full((self.length, 1), np.nan), np.zeros((1, states, self.length))
        y[rows, 0], design[0][:, rows] = data.y, data.x.T
        # A slope's step turns the line about the user's origin, so it moves the centred intercept.
        selection = np.eye(states, moving)
        selection[0, 1:] = -data.to_original[0, 1:moving] / data.scale
        self.lengths = np.linalg.norm(selection, axis=0) * math.sqrt(self.length)
        self.smoother = KalmanSmoother(1, states, moving, initialization="diffuse")
        self.smoother.bind(y)
        self.smoother["design"] = design
        self.smoother["transition"] = np.eye(states)
        self.smoother["selection"] = selection

    def step_variances(self, point: Floats) -> Floats:
        return np.asarray((point[1:] / self.lengths) ** 2)

    def log_likelihood(self, point: Floats) -> float:
        self.smoother["obs_cov"] = [[point[0] ** 2 + _LEAST_NOISE**2]]
        self.smoother["state_cov"] = np.diag(self.step_variances(point))
        return float(self.smoother.loglike())


def fit_tvp(sample: Sample, *, level: float = 0.95) -> TimeVarying:
    """Maximum likelihood from an exact diffuse start. The fixed columns do not move."""
    require_share("level", level)
    moving, states = sample.x.shape[1], sample.design.shape[1]
    if sample.n < (needed := states + 3 * moving + 5):
        raise TooLittleData(sample.n, needed, "a time-varying regression")
    data, rows = standardise(sample.y, sample.design), sample.index - sample.index[0]
    space = _StateSpace(data, rows, moving)
    point = _best_point(space, moving)
    units = data.to_original.diagonal()
    # A diffuse likelihood is a density of the series times a volume of starting states.
    log_likelihood = space.log_likelihood(point) - sample.n * math.log(data.scale)
    smoothing, multiple = space.smoother.smooth(), normal_multiple(level)
    filtered, smoothed = _paths(smoothing, data, rows, multiple)
    noise, *moves = _disturbances(smoothing, rows, [data.scale, *units[:moving]], multiple)
    steps = space.step_variances(point) * units[:moving] ** 2
    names = sample.x_names + sample.fixed_names
    return TimeVarying(
        model="tvp",
        sample=sample,
        index=sample.index,
        level=level,
        log_likelihood=log_likelihood + float(np.log(units).sum()),
        parameters={
            name: Estimate(*(float(values[-1]) for values in vars(path).values()))
            for name, path in zip(names[moving:], smoothed[moving:], strict=True)
        },
        notes=_notes(sample, point),
        noise_variance=float(point[0] * data.scale) ** 2,
        step_variances=dict(zip(sample.x_names, steps.tolist(), strict=True)),
        filtered=dict(zip(sample.x_names, filtered, strict=False)),
        smoothed=dict(zip(sample.x_names, smoothed, strict=False)),
        smoothed_noise=noise,
        smoothed_steps=dict(zip(sample.x_names, moves, strict=True)),
    )


def _best_point(space: _StateSpace, moving: int) -> Floats:
    # The likelihood is even in each entry, so a variance of 0 needs no bound to reach.
    bounds = [(None, None)] * (1 + moving)
    starts = [np.array([1 / (1 + drift / 4), *[drift] * moving]) for drift in _DRIFTS]
    tries = [maximise(space.log_likelihood, start, bounds, steps=25) for start in starts]
    leader = max(tries, key=lambda each: each.log_likelihood)
    best = maximise(space.log_likelihood, leader.point, bounds)
    if not best.is_settled:
        raise FitFailed("no convergence: fix the coefficients that need not move")
    point = np.abs(best.point)
    point[1:][point[1:] < _NO_DRIFT * point.max()] = 0.0
    point[0] *= point[0] > 10 * _LEAST_NOISE
    return point


def _paths(
    states: Any, data: Standardised, rows: Integers, multiple: float
) -> tuple[list[Path], list[Path]]:
    """The filtered and the smoothed path of each coefficient, in the user's units."""

    def variances(covariances: Floats, contrasts: Floats) -> Floats:
        return np.asarray(np.einsum("ij,jkt,ik->it", contrasts, covariances, contrasts))

    def paths(means: Floats, covariances: Floats) -> list[Path]:
        estimates = data.to_original @ means[:, rows] + data.offset[:, None]
        errors = np.sqrt(np.maximum(variances(covariances[..., rows], data.to_original), 0))
        return [Path.around(*pair, multiple) for pair in zip(estimates, errors, strict=True)]

    filtered = paths(states.filtered_state, states.filtered_state_cov)
    directions = data.to_original / np.linalg.norm(data.to_original, axis=1, keepdims=True)
    still_diffuse = variances(states.predicted_diffuse_state_cov[..., rows + 1], directions) > 1e-9
    for path, unknown in zip(filtered, still_diffuse, strict=True):
        for values in vars(path).values():
            values[unknown] = np.nan
    return filtered, paths(states.smoothed_state, states.smoothed_state_cov)


def _disturbances(states: Any, rows: Integers, units: list[float], multiple: float) -> list[Path]:
    """The smoothed noise of each row, then each coefficient's step from it to the next."""
    means = np.vstack([states.smoothed_measurement_disturbance, states.smoothed_state_disturbance])
    covariances = states.smoothed_measurement_disturbance_cov, states.smoothed_state_disturbance_cov
    errors = np.sqrt(np.vstack([each.diagonal().T for each in covariances]).clip(0))
    return [
        Path.around(mean[rows] * unit, error[rows] * unit, multiple)
        for mean, error, unit in zip(means, errors, units, strict=True)
    ]


def _notes(sample: Sample, point: Floats) -> tuple[str, ...]:
    notes = []
    if steady := [name for name, drift in zip(sample.x_names, point[1:], strict=True) if not drift]:
        notes.append(f"The likelihood is highest with no movement in {', '.join(steady)}.")
    if not point[0]:
        notes.append("The likelihood is highest with no noise: the paths follow every row.")
    return tuple(notes)
