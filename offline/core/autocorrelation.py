"""How far residuals are from independent, and a series from stationary."""

import numpy as np
from scipy.special import chdtrc

from detectors.numerics.autoregression import lag_one_correlation, lagged_products
from detectors.numerics.compiled import Floats
from offline.core.regression import centred, least_squares
from offline.core.sample import Sample

# Below this, or below three standard errors, autocorrelation is not worth a note.
_NOTABLE_CORRELATION = 0.25
# In standard errors: the 1% point with a trend. A short series reaches it with no root at all.
_DICKEY_FULLER, _LEAST_PERSISTENCE = 4.0, 0.5


def is_autocorrelated(residuals: Floats, fitted_terms: int = 0) -> bool:
    """Whether Ljung and Box's (1978) test rejects independence at the 1% level."""
    n, deviations = len(residuals), centred(residuals)
    lags = np.arange(1, min(5 + fitted_terms, n // 4) + 1)
    if len(lags) <= fitted_terms or not deviations.any():
        return False
    products = lagged_products(deviations, lags)
    statistic = n * (n + 2) * ((products / (deviations @ deviations)) ** 2 / (n - lags)).sum()
    return bool(chdtrc(len(lags) - fitted_terms, statistic) < 0.01)


def autocorrelation_notes(standardised: Floats, remedy: str = "add lags") -> list[str]:
    """A warning if the residuals are far from independent, as the likelihood takes them to be."""
    n, power = len(standardised), standardised @ standardised
    correlation = lag_one_correlation(standardised) if power > 1e-6 * n else 0.0
    if correlation < max(_NOTABLE_CORRELATION, 3 / np.sqrt(n)):
        return []
    return [
        f"The residuals have an autocorrelation of {correlation:.2f}, so breaks and their dates "
        f"look surer than they are: {remedy}."
    ]


def unit_root_notes(sample: Sample) -> list[str]:
    """A warning if the lags cannot be told from a unit root, under which no limit law holds."""
    columns = [i for i, kind in enumerate(sample.x_kinds) if kind == "dynamics"]
    if not (sample.model.lags and columns):
        return []
    fit = least_squares(sample.y, sample.design)
    persistence = float(fit.coefficients[columns].sum())
    error = float(np.linalg.norm(fit.root[columns].sum(axis=0))) * fit.variance**0.5
    if persistence < _LEAST_PERSISTENCE or 1 - persistence > _DICKEY_FULLER * error:
        return []
    return [
        f"Without a break the lags sum to {persistence:.2f}, which may be a unit root. Most random "
        "walks show false breaks: use difference, or tell the two apart by the test zivot-andrews."
    ]
