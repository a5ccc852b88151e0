"""Whether chains have converged: split R-hat and the effective number of draws.

``draws`` has a row for each step and a column for each chain.
"""

import math

import numpy as np

from detectors.numerics.compiled import Floats


def split_r_hat(draws: Floats) -> float:
    """By how much the spread of all half-chains exceeds that within one: 1 once they agree."""
    within, total = _variances(_halves(draws))
    if within == 0:
        return 1.0 if total == 0 else math.inf
    return math.sqrt(total / within)


def effective_draws(draws: Floats) -> float:
    """The number of independent draws that would estimate the mean as well, at most all."""
    halves = _halves(draws)
    within, total = _variances(halves)
    if total == 0:
        return float(draws.size)
    steps = len(halves)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=0), 2 * steps, axis=0)) ** 2
    autocovariance = np.fft.irfft(spectrum, axis=0)[:steps].mean(axis=1) / (steps - 1)
    correlation = 1 - (within - autocovariance) / total
    pairs = correlation[: steps // 2 * 2].reshape(-1, 2).sum(axis=1)
    # Geyer's rule: the sums of pairs are positive until they are only noise.
    time = 2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1
    return float(halves.size / max(time, 1.0))


def _halves(draws: Floats) -> Floats:
    half = len(draws) // 2
    return np.asarray(np.hstack([draws[:half], draws[-half:]]) - draws[0, 0])


def _variances(halves: Floats) -> tuple[float, float]:
    within = float(halves.var(axis=0, ddof=1).mean())
    between = float(halves.mean(axis=0).var(ddof=1))
    return within, within * (len(halves) - 1) / len(halves) + between
