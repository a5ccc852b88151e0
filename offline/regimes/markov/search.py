"""Finds the best of the likelihood's many maxima, from starts that each guess the regimes."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from detectors.numerics.compiled import Flags, Floats, Integers
from offline.regimes.markov.likelihood import LEAST_LOG_VARIANCE, Parameters, SwitchingModel
from offline.regimes.numerics import Optimum, maximise

_ROUGH_STEPS = 12
# The rough climbs go on to the top, best first, until this many have ended well.
_FINALISTS = 2


def search(model: SwitchingModel, starts: int, seed: int) -> Optimum:
    """The best maximum at which no regime has collapsed, or failing that the best of all."""
    guesses = _guesses(model, starts, np.random.default_rng(seed))
    rough = [
        maximise(model.log_likelihood, _start(model, guess), model.bounds, _ROUGH_STEPS)
        for guess in guesses
    ]
    sound: list[Optimum] = []
    spurious: list[Optimum] = []
    for leader in sorted(rough, key=lambda each: -each.log_likelihood)[: 3 * _FINALISTS]:
        top = maximise(model.log_likelihood, leader.point, model.bounds)
        is_sound = top.is_settled and not collapsed_regimes(model, top.point)
        (sound if is_sound else spurious).append(top)
        if len(sound) == _FINALISTS:
            break
    return max(sound or spurious, key=lambda each: each.log_likelihood)


def collapsed_regimes(model: SwitchingModel, point: Floats) -> list[int]:
    """Those that fit their rows exactly."""
    log_variances = model.unpack(point).terms[:, model.variance_term]
    return [int(regime) for regime in np.flatnonzero(log_variances < LEAST_LOG_VARIANCE + 1)]


def _guesses(
    model: SwitchingModel, count: int, generator: np.random.Generator
) -> Iterator[Integers]:
    k = model.variance_term
    residuals = model.y - model.x @ np.linalg.lstsq(model.x, model.y)[0]
    lagged = [np.roll(residuals, lag) for lag in range(1, model.lags + 1)]
    signs = np.column_stack([model.x, np.sign(residuals), *lagged]) * residuals[:, None]
    signs[:, k] = np.abs(residuals)
    return guessed_labels(signs[:, model.switches], model.regimes, count, generator)


def guessed_labels(
    signs: Floats, regimes: int, count: int, generator: np.random.Generator
) -> Iterator[Integers]:
    """Labels for the rows, from the quantiles of a local average of what the regimes differ in."""
    rows = len(signs)
    for attempt in range(count):
        sign = signs[:, attempt % signs.shape[1]]
        width = int(min(2 ** (attempt % 5), rows // 8)) | 1
        local = uniform_filter1d(sign, width) + 1e-6 * generator.normal(size=rows)
        # The first guess has regimes of one size; most series have a rare one.
        sizes = generator.dirichlet(np.full(regimes, 1.5 if attempt else 1e6))
        shares = (0.85 * sizes + 0.15 / regimes).cumsum()[:-1]
        yield np.searchsorted(np.quantile(local, shares), local)


def _start(model: SwitchingModel, labels: Integers) -> Floats:
    """The estimates if the rows' regimes were known."""
    k, regimes = model.variance_term, model.regimes
    member = labels[:, None] == np.arange(regimes)
    coefficients, deviations = _regress(model.y, model.x, member, model.switches[:k])
    past = np.lib.stride_tricks.sliding_window_view(deviations[:-1], model.lags)[:, ::-1]
    member = member[model.lags :]
    dynamics, errors = _regress(deviations[model.lags :], past, member, model.switches[k + 1 :])
    weights = member if model.switches[k] else np.ones_like(member)
    variances = (errors**2 @ weights + 1e-4) / np.maximum(weights.sum(axis=0), 1)
    moves = member[:-1].T.astype(float) @ member[1:] + 1
    logits = np.zeros((regimes, regimes, model.drivers.shape[1]))
    logits[..., 0] = np.log(moves)
    terms = np.column_stack([coefficients, np.log(variances), dynamics])
    return model.pack(Parameters(logits, terms))


def _regress(y: Floats, x: Floats, member: Flags, switches: Flags) -> tuple[Floats, Floats]:
    """Each regime's coefficients, equal where they do not switch, and the residuals."""
    regimes, common = member.shape[1], x[:, ~switches]
    own = (member[:, :, None] * x[:, None, switches]).reshape(len(y), -1)
    design = np.hstack([common, own])
    solution = np.linalg.lstsq(design, y)[0]
    coefficients = np.empty((regimes, x.shape[1]))
    coefficients[:, ~switches] = solution[: common.shape[1]]
    coefficients[:, switches] = solution[common.shape[1] :].reshape(regimes, -1)
    return coefficients, y - design @ solution
