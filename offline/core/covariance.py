"""What is assumed of the errors, and the covariance of a regression's scores that follows."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.autoregression import prewhiten
from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import andrews_bandwidth, quadratic_spectral
from offline.core.errors import require_choice
from offline.core.regression import centred, has_intercept

COVARIANCES = ("classical", "hc", "hac", "prewhitened", "kernhac")

# A column this many standard deviations from zero is all but a second intercept.
_FAR_OFFSET = 1e3


@dataclass(frozen=True)
class Covariance:
    """``classical`` assumes independent errors of one variance; ``hc`` lets the variance move.

    ``hac`` and ``prewhitened`` allow autocorrelation too, as Bai and Perron (2003) compute it.
    ``kernhac`` is prewhitened with the conventions of R's sandwich package: the intercept has no
    say in the bandwidth, and no root is capped. With ``pooled``, all regimes share one error
    distribution.
    """

    kind: str = "classical"
    pooled: bool = False

    def __post_init__(self) -> None:
        require_choice("covariance", self.kind, COVARIANCES)

    @property
    def robust(self) -> bool:
        return self.kind != "classical"

    def of_scores(self, x: Floats, residuals: Floats) -> Floats:
        """The covariance, per row, of the sum of ``x`` times the errors."""
        n, k = x.shape
        if self.kind == "classical":
            return np.asarray(x.T @ x * (residuals @ residuals) / n**2)
        scores = x * residuals[:, None]
        if self.kind == "hc" or n <= k + 2:
            return np.asarray(scores.T @ scores / max(n - k, 1))
        if self.kind == "hac":
            return quadratic_spectral(scores, andrews_bandwidth(scores)) * float(n / (n - k))
        white, colour = prewhiten(scores, capped=self.kind != "kernhac")
        if self.kind == "kernhac":
            voters = white[:, 1:] if k > 1 and has_intercept(x) else white
            bandwidth, freedom = andrews_bandwidth(voters, demean=True), n - k
        else:
            bandwidth, freedom = andrews_bandwidth(white), n - 1 - k
        inner = quadratic_spectral(white, bandwidth) * (n - 1) / freedom
        return np.asarray(colour @ inner @ colour.T)


def slow_cosines(rows: int, count: int) -> Floats:
    """The slowest that sum to zero, as columns. What errors put into them is their long run."""
    return np.cos(
        np.pi * np.outer(np.arange(rows) + 0.5, np.arange(1, min(count + 1, rows))) / rows
    )


def far_offsets(x: Floats) -> Floats:
    """The mean of each column that lies too far from zero to be squared safely, else 0.

    The bandwidth depends on the columns as they are given, so the others are left alone.
    Without an intercept in the first column, moving any would change the fit.
    """
    means = x.mean(axis=0) * has_intercept(x)
    spread = centred(x).std(axis=0)
    return np.where((np.abs(means) > _FAR_OFFSET * spread) & (spread > 0), means, 0.0)
