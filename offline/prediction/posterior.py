"""Draws of what follows a regression whose noise is an autoregression under white noise.

That family runs from independent noise to a drifting level. A short past cannot say which member
holds, so the draws are averaged over a grid of them, each weighted by its marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import TooLittleData
from offline.core.regression import least_squares

SPARE_ROWS = 8
_ROOTS = 14
# The white noise's share of each row's new variance, and its prior probability.
_WHITE_SHARES = {0.0: 0.4, 0.3: 0.1, 0.75: 0.1, 0.95: 0.1, 0.995: 0.1}
_INDEPENDENT = 0.2
# The sd of an undeclared trend's whole rise, in sds of that noise, and its prior probability.
_RISES = {1e-6: 0.6, 3.0: 0.15, 30.0: 0.15, 3000.0: 0.1}
_CHUNK, _MOST_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 256, 4000, 400, 10_000_000


@dataclass(frozen=True, eq=False)
class Draws:
    """A row for each draw: of the ``paths`` ahead, and of the regression's ``coefficients``."""

    paths: Floats
    coefficients: Floats
    trend_probability: float


def draw_ahead(
    y: Floats,
    x: Floats,
    rows: Integers,
    *,
    may_trend: bool = False,
    is_white: bool = False,
    seed: int = 0,
) -> Draws:
    """``x`` and the row numbers ``rows`` go on beyond ``y``, for as far as is to be drawn."""
    n, fit = len(y), least_squares(y, x[: len(y)])
    if n < (needed := fit.rank + SPARE_ROWS):
        raise TooLittleData(n, needed, "a forecast")
    scale = float(fit.residuals.std())
    time = (rows - rows[:n].mean()) / np.ptp(rows[:n])
    design = np.column_stack([(x - x[0]) @ fit.root + fit.basis[0], time])
    roots, white, prior = _grid(n, is_white)
    columns = np.column_stack([design[:n], fit.residuals / (scale or 1.0)])
    gram, log_determinant, states, variances = _filter(columns, np.diff(rows[:n]), roots, white)

    rises = _RISES if may_trend else dict([next(iter(_RISES.items()))])
    precisions = np.repeat(gram[None, :, :-1, :-1], len(rises), axis=0)
    sds = np.array([*rises])[:, None]
    precisions[..., -1, -1] += sds**-2
    factors = np.linalg.inv(np.linalg.cholesky(precisions))
    explained = (factors @ gram[:, :-1, -1:])[..., 0]
    rss = np.maximum(gram[:, -1, -1] - (explained**2).sum(axis=-1), 1e-300)
    freedom = n - fit.rank
    logs = np.log(factors.diagonal(axis1=2, axis2=3)).sum(axis=-1) - np.log(sds)
    logs += (
        np.log(np.outer([*rises.values()], prior)) - (log_determinant + freedom * np.log(rss)) / 2
    )
    weights = softmax(logs)

    generator, steps = np.random.default_rng(seed), len(rows) - n
    count = int(np.clip(_MOST_CELLS // steps, _FEWEST_DRAWS, _MOST_DRAWS)) // 2
    picks = np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count)
    rise, cell = np.unravel_index(np.tile(picks, 2), weights.shape)
    sd = np.sqrt(rss[rise, cell] / np.tile(generator.chisquare(freedom, count), 2))

    def shocks(*shape: int) -> Floats:
        # Each draw has its mirror image, so that their mean holds no noise of its own.
        half = generator.normal(size=(count, *shape))
        return np.asarray((np.concatenate([half, -half]).T * sd).T)

    targets = explained[rise, cell] + shocks(design.shape[1])
    slopes = np.einsum("dji,dj->di", factors[rise, cell], targets)
    state = states[cell, -1] - (states[cell, :-1] * slopes).sum(axis=1)
    state += np.sqrt(variances[cell]) * shocks()
    paths = slopes @ design[n:].T + np.sqrt(white[cell, None]) * shocks(steps)
    for step, gap in enumerate(np.diff(rows[n - 1 :]).tolist()):
        kept, added = _moves(roots, white, gap)
        state = kept[cell] * state + np.sqrt(added[cell]) * shocks()
        paths[:, step] += state
    usual = y[0] - fit.residuals[0] + (x[n:] - x[0]) @ fit.coefficients
    return Draws(
        usual + scale * paths,
        fit.coefficients + scale * slopes[:, :-1] @ fit.root.T,
        float(weights[1:].sum()),
    )


def _grid(n: int, is_white: bool) -> tuple[Floats, Floats, Floats]:
    """Roots, shares of white noise, and their prior. Roots crowd towards 1, as in Jeffreys'."""
    if is_white:
        return np.zeros(1), np.zeros(1), np.ones(1)
    plain = np.sin((np.arange(_ROOTS) + 0.5) / _ROOTS * np.pi / 2)
    # Under white noise, only a slow autoregression differs from a plain one.
    slow = 1 - np.geomspace(0.3, 0.1 / max(n, 30), _ROOTS // 2)
    grid = [(0.0, 0.0, _INDEPENDENT)]
    for share, chance in _WHITE_SHARES.items():
        roots = slow if share else np.append(plain, slow[-1])
        grid += [(root, share, chance / len(roots)) for root in roots]
    roots, shares, prior = np.array(grid).T
    return roots, shares, prior


def _moves(roots: Floats, white: Floats, gap: int) -> tuple[Floats, Floats]:
    """The share of the state that outlasts so many rows, and the variance that they add."""
    kept = roots**gap
    return kept, (1 - white) * (1 - kept**2) / (1 - roots**2)


def _filter(
    columns: Floats, gaps: Integers, roots: Floats, white: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The Kalman filter, for every column and every member of the grid at once.

    It gives the whitened columns' products, the log determinant, and the last state and variance.
    """
    states, variances = np.zeros((len(roots), columns.shape[1])), (1 - white) / (1 - roots**2)
    gram, log_determinant = np.zeros((*states.shape, columns.shape[1])), np.zeros(len(roots))
    moves = {gap: _moves(roots, white, gap) for gap in {0, *gaps.tolist()}}
    every = [0, *gaps.tolist()]
    for start in range(0, len(columns), _CHUNK):
        errors, totals = [], []
        for row, gap in zip(columns[start : start + _CHUNK], every[start:], strict=False):
            kept, added = moves[gap]
            states, variances = kept[:, None] * states, kept**2 * variances + added
            errors.append(row - states)
            totals.append(variances + white)
            gain = variances / totals[-1]
            states, variances = states + gain[:, None] * errors[-1], white * gain
        whitened = (np.array(errors) / np.sqrt(totals)[..., None]).transpose(1, 0, 2)
        gram += whitened.mT @ whitened
        log_determinant += np.log(totals).sum(axis=0)
    return gram, log_determinant, states, variances
