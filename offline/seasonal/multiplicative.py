"""A cycle whose size follows the level, as that of sales or traffic does."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.robust_scale import spread
from offline.core.regression import least_squares
from offline.seasonal.shapes import moving_mean, running_sums

# In standard errors.
_CLEAR = 5.0
# As shares of the level. Below the first, a row says too little of the level to be scaled up.
# Below the second, troughs would sink as fast as the level rises: an outage has misled the fit.
_DEEP_TROUGH, _ABSURD_TROUGH = 0.8, 2.0


def multiplicative_part(rest: Floats, cycle: Floats, phase_count: int) -> Floats:
    """What to add to the ``cycle``, given the ``rest`` of the series. Zeros for a fixed size."""
    level, lasting = _levels(rest, phase_count)
    x = np.column_stack([cycle, cycle * (lasting - lasting.mean())])
    # Around a step the moving mean is wrong for a whole cycle, and those rows are left out.
    errors = least_squares(rest - level, x).residuals
    reach = 2.5 * spread(errors)
    usual = np.abs(errors) <= reach
    fit = least_squares((rest - level)[usual], x[usual])
    growth, rate = fit.coefficients
    trough = -(rate * cycle).min()
    is_clear = rate > _CLEAR * np.linalg.norm(fit.root[1]) * np.sqrt(fit.variance)
    if not is_clear or trough > _ABSURD_TROUGH:
        return np.zeros(len(rest))
    if trough > _DEEP_TROUGH:
        return x @ fit.coefficients
    # Solving each row for its own level keeps a step sharp. A spike, though, is no level.
    own = lasting.mean() + (rest - growth * cycle - lasting.mean()) / (1.0 + rate * cycle)
    own = own.clip(lasting.min() - reach, lasting.max() + reach)
    return np.asarray(cycle * (growth + rate * (own - lasting.mean())))


def _levels(rest: Floats, phase_count: int) -> tuple[Floats, Floats]:
    """The mean of the cycle around each row; and its median over five, which skips a holiday."""
    level = moving_mean(running_sums(rest), phase_count)
    rows = np.arange(len(level))
    around = [
        level[(rows + cycles * phase_count).clip(0, len(level) - 1)] for cycles in range(-2, 3)
    ]
    return level, np.median(around, axis=0)
