"""How far residuals are from independent."""

import numpy as np
from scipy.special import chdtrc

from detectors.compiled import Floats
from offline.regression import centred


def is_autocorrelated(residuals: Floats, fitted_terms: int = 0) -> bool:
    """Whether Ljung and Box's (1978) test rejects independence at the 1% level."""
    n, deviations = len(residuals), centred(residuals)
    lags = np.arange(1, min(5 + fitted_terms, n // 4) + 1)
    if len(lags) <= fitted_terms or not deviations.any():
        return False
    products = np.array([deviations[lag:] @ deviations[:-lag] for lag in lags])
    statistic = n * (n + 2) * ((products / (deviations @ deviations)) ** 2 / (n - lags)).sum()
    return bool(chdtrc(len(lags) - fitted_terms, statistic) < 0.01)
