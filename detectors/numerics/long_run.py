"""Long-run covariance by the quadratic spectral kernel (Andrews, 1991; Andrews and Monahan, 1992).

``scores`` is one series or a table with a series in each column, of mean zero.
"""

import numpy as np

from detectors.numerics.autoregression import autocorrelation
from detectors.numerics.compiled import Floats, vectorised

# Recolouring divides by one minus the root, so a root nearer to 1 is held here, as the papers do.
_LARGEST_ROOT = 0.97


def andrews_bandwidth(scores: Floats, *, demean: bool = False) -> float:
    """The bandwidth that is best if each column is AR(1), fitted with a mean if ``demean``."""
    columns = scores.reshape(len(scores), -1)
    size = np.abs(columns).max(initial=0.0)
    if len(columns) < 3 or size == 0:
        return 0.0
    past, present = columns[:-1] / size, columns[1:] / size
    if demean:
        past, present = past - past.mean(axis=0), present - present.mean(axis=0)
    slope = (past * present).sum(axis=0) / np.maximum((past * past).sum(axis=0), 1e-300)
    slope[np.abs(1 - slope) < 1e-3] = 0.999
    weight = (((present - slope * past) ** 2).mean(axis=0) + 1e-100) ** 2 / (1 - slope) ** 4
    curvature = (4 * slope**2 / (1 - slope) ** 4) @ weight / weight.sum()
    return float(1.3221 * (curvature * len(columns)) ** 0.2)


def quadratic_spectral(scores: Floats, bandwidth: float) -> Floats:
    """The kernel-weighted sum of all autocovariances, each with divisor n: always a matrix."""
    columns = scores.reshape(len(scores), -1)
    n = len(columns)
    if bandwidth <= 0:
        return columns.T @ columns / n
    angle = 1.2 * np.pi * np.arange(1, n) / bandwidth
    weights = 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2
    # The kernel never ends, so the sum over lags is a convolution, done by FFT in n log n.
    size = 1 << (2 * n - 1).bit_length()
    circular = np.concatenate([[1.0], weights, np.zeros(size - 2 * n + 1), weights[::-1]])
    window = np.fft.rfft(circular).real
    total = np.array(
        [
            np.fft.irfft(np.fft.rfft(column, size) * window, size)[:n] @ columns
            for column in columns.T
        ]
    )
    return np.asarray((total + total.T) / (2 * n))


def prewhiten(scores: Floats, *, capped: bool = True) -> tuple[Floats, Floats]:
    """The residuals of a VAR(1), and the matrix ``c`` that recolours a covariance as c V c'."""
    columns = scores.reshape(len(scores), -1)
    scale = np.linalg.norm(columns, axis=0)
    scale[scale == 0] = 1.0
    unit = columns / scale
    slopes = np.linalg.lstsq(unit[:-1], unit[1:], rcond=1e-10)[0]
    root = np.linalg.eigvals(slopes).real.max()
    if capped and root > _LARGEST_ROOT:
        slopes *= _LARGEST_ROOT / root
    colour = np.linalg.pinv(np.eye(len(slopes)) - slopes.T)
    return (unit[1:] - unit[:-1] @ slopes) * scale, colour * np.outer(scale, 1 / scale)


def hybrid_long_run(null: Floats, alternative: Floats) -> Floats:
    """The covariance of the null's scores, with a filter and bandwidth from the alternative's.

    The first keeps a test's size. The second keeps its power: a break that is left in the scores
    looks like persistence, which would hide it (Kejriwal, 2009). All columns are prewhitened by one
    root, since the noise in a whole matrix of them makes a test reject too often.
    """
    past, present = alternative[:-1], alternative[1:]
    root = min(float(np.vdot(past, present) / (np.vdot(past, past) + 1e-300)), _LARGEST_ROOT)
    bandwidth = andrews_bandwidth(present - root * past)
    return quadratic_spectral(null[1:] - root * null[:-1], bandwidth) / (1 - root) ** 2


def persistence_factor(series: Floats) -> float:
    """The long-run variance over the variance, for a first-order autoregression; at least 1."""
    rho = min(max(autocorrelation(series), 0.0), 0.98)
    return (1 + rho) / (1 - rho)


@vectorised
def overlapping_batch_variance(series: Floats, mean: float, bandwidth: int) -> float:
    """From moving sums of ``bandwidth`` rows, which amounts to Bartlett's kernel."""
    rows, moving, squares = len(series), 0.0, 0.0
    for t in range(bandwidth):
        moving += series[t] - mean
    for t in range(bandwidth, rows):
        moving += series[t] - series[t - bandwidth]
        squares += moving * moving
    return squares * rows / (bandwidth * max(rows - bandwidth, 1) ** 2)
