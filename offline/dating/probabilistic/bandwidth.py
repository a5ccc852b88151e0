"""The two bandwidths of the kernel likelihood, each in proportion to its regime's sd."""

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.dating.probabilistic.density import KernelRegimes
from offline.dating.probabilistic.gaussian import GaussianRegimes

BANDWIDTHS = ("rule", "calibrated", "bootstrap")

# The paper's calibrations gave 0.34 to 0.51 standard deviations.
_MULTIPLES = np.array([0.2, 0.3, 0.4, 0.55, 0.75, 1.0])
_SIMULATIONS = 200
_MOST_CALIBRATED_ROWS = 2000


def choose_bandwidths(
    regimes: GaussianRegimes, date: int, reference: int, choice: str, seed: int
) -> Floats:
    """Bandwidths in the units of ``regimes.y``, given a first estimate of the date.

    ``rule`` is Silverman's, for a sample of ``reference`` rows. The others take the multiple that
    dates best in series simulated from the fit, with Gaussian or with resampled errors.
    """
    sds = regimes.sds(date, date)
    if choice == "rule":
        return np.asarray(1.06 * reference**-0.2 * sds)
    if regimes.n > _MOST_CALIBRATED_ROWS:
        raise InputError(
            f"calibrating a bandwidth on {regimes.n} rows would take too long (the limit is "
            f"{_MOST_CALIBRATED_ROWS}): use the bandwidth rule"
        )
    rng, loss = np.random.default_rng(seed), np.zeros(len(_MULTIPLES))
    errors = regimes.errors(date, date)
    own = np.concatenate([errors[0, :date], errors[1, date:]])
    for _ in range(_SIMULATIONS):
        noise = _draw(rng, own, date, sds, resample=choice == "bootstrap")
        for i, multiple in enumerate(_MULTIPLES):
            simulated = KernelRegimes(errors - own + noise, multiple * sds, regimes.pooled)
            loss[i] += (simulated.meet(reference, regimes.n - reference) - date) ** 2
    return np.asarray(_MULTIPLES[loss.argmin()] * sds)


def _draw(rng: np.random.Generator, own: Floats, date: int, sds: Floats, resample: bool) -> Floats:
    if resample:
        return np.concatenate([rng.choice(side, len(side)) for side in np.split(own, [date])])
    return rng.normal(size=len(own)) * np.repeat(sds, [date, len(own) - date])
