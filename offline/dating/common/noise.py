"""A panel's errors: a few factors that the series share, and autoregressions in time."""

import math

import numpy as np

from detectors.numerics.autoregression import lag_one_slopes
from detectors.numerics.compiled import Floats
from detectors.numerics.spikes import CLIP

_MOST_FACTORS, _MARGIN = 8, 1.2
# The levels and dates of two breaks, which are fitted to any residuals.
_SPENT = 5
_LARGEST_ROOT, _CLIPPINGS = 0.99, 4
# A series without noise must not outweigh the others without limit.
_LEAST_SD = 1e-3


def _roots(values: Floats, rows: Floats, spent: int = 1) -> Floats:
    """Without Kendall's (1954) bias, and capped so that a large break is not filtered away."""
    roots, largest = lag_one_slopes(values[:-1], values[1:]), 1 - np.sqrt(2 / rows)
    return np.asarray((roots + spent * (1 + 3 * roots) / rows).clip(-largest, largest))


def _prewhitened(values: Floats, rows: Floats, roots: Floats | None = None) -> Floats:
    """Each column through its own first-order filter, and in sds.

    The roots come from these same values unless they are given. Roots that were fitted around a
    break would spare that break a little, which adds up over many series.
    """
    roots = _roots(values, rows) if roots is None else roots
    white = np.vstack([values[:1] * np.sqrt(1 - roots**2), values[1:] - roots * values[:-1]])
    # The filter turns a large break into a spike, which would swamp the rest of its regime.
    for _ in range(_CLIPPINGS):
        sds = np.maximum(np.sqrt((white**2).sum(axis=0) / rows), _LEAST_SD)
        white = white.clip(-CLIP * sds, CLIP * sds)
    return np.asarray(white / sds)


class PanelNoise:
    """Learnt from ``residuals`` that hold no break, with zeros where a series has no row.

    ``rows`` counts each series' own, and ``scales`` are their sds before any break was fitted.
    """

    def __init__(self, residuals: Floats, rows: Floats, scales: Floats) -> None:
        self.sds = np.maximum(np.sqrt((residuals**2).sum(axis=0) / rows), _LEAST_SD * scales)
        self.residuals, self._rows = residuals, rows
        self._loadings, self._factor_sds = _factors(residuals / self.sds)
        rest = self._parts(residuals)[1]
        self._rest_sd = max(math.sqrt((rest**2).sum() / rows.sum()), _LEAST_SD)

    @property
    def factors(self) -> int:
        return len(self._factor_sds)

    def _parts(self, residuals: Floats) -> tuple[Floats, Floats]:
        standard = residuals / self.sds
        factors = standard @ self._loadings
        return factors, standard - factors @ self._loadings.T

    def across(self, residuals: Floats) -> Floats:
        """In sds, with each shared factor shrunk to count as one series does."""
        factors, rest = self._parts(residuals)
        return np.asarray(rest + factors * (self._rest_sd / self._factor_sds) @ self._loadings.T)

    def whiten(self, residuals: Floats) -> list[tuple[Floats, int]]:
        """Nearly uncorrelated rows, and how many series they are worth: all, then the factors'.

        Loadings that were fitted around a break would leave more of the factors in that break than
        elsewhere. So the components of these residuals that are most like them take their place.
        """
        standard, count = residuals / self.sds, residuals.shape[1]
        if not self.factors:
            return [(_prewhitened(standard, self._rows), count)]
        directions = np.linalg.svd(standard, full_matrices=False)[2]
        likeness = np.linalg.norm(directions @ self._loadings, axis=1)
        loadings = directions[np.argsort(-likeness)[: self.factors]]
        factors = standard @ loadings.T
        # The factors are few, and a break in one must not pass for its persistence.
        n = np.full(1, float(len(factors)))
        roots = _roots(self.residuals / self.sds @ loadings.T, n, _SPENT)
        shared = _prewhitened(factors, n, roots) @ loadings
        rest = _prewhitened(standard - factors @ loadings, self._rows)
        return [(rest + shared, count), (shared, self.factors)]


def _factors(standard: Floats) -> tuple[Floats, Floats]:
    """The principal components beyond Marchenko and Pastur's edge for unrelated series."""
    n, count = standard.shape
    _, lengths, directions = np.linalg.svd(standard, full_matrices=False)
    root = min(abs(float(np.median(lag_one_slopes(standard[:-1], standard[1:])))), _LARGEST_ROOT)
    edge = _MARGIN * (1 + math.sqrt(count / n * (1 + root**2) / (1 - root**2))) ** 2
    found = min(int((lengths**2 > edge * n).sum()), _MOST_FACTORS, count - 1)
    return directions[:found].T, lengths[:found] / math.sqrt(n)
