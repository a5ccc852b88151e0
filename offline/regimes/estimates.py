"""Estimates with their intervals: of one number, and of a path through time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from detectors.numerics.compiled import Floats, Integers


@dataclass(frozen=True)
class Estimate:
    """All but ``estimate`` are NaN where the data do not say how uncertain it is."""

    estimate: float
    standard_error: float
    low: float
    high: float

    @classmethod
    def around(cls, estimate: float, error: float, multiple: float) -> "Estimate":
        """With an interval of so many standard errors on each side."""
        reach = multiple * error
        return cls(*map(float, (estimate, error, estimate - reach, estimate + reach)))

    @classmethod
    def of_positive(cls, estimate: float, error: float, multiple: float) -> "Estimate":
        """With an interval that is even in the logarithm, and so stays positive."""
        with np.errstate(over="ignore"):
            factor = np.exp(multiple * error / estimate)
            return cls(*map(float, (estimate, error, estimate / factor, estimate * factor)))


@dataclass(frozen=True, eq=False)
class Path:
    """An estimate for each of a result's rows, and a band that holds row by row."""

    estimate: Floats
    standard_error: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, estimate: Floats, error: Floats, multiple: float | Floats) -> "Path":
        """With a band of so many standard errors on each side."""
        return cls(estimate, error, estimate - multiple * error, estimate + multiple * error)


def normal_multiple(level: float) -> float:
    """The standard errors on each side of an interval with this coverage."""
    return float(ndtri(0.5 + level / 2))


def student_multiples(level: float, freedom: Integers) -> Floats:
    """The same where the variance was estimated, for each number of degrees of freedom."""
    distinct, which = np.unique(freedom, return_inverse=True)
    return np.asarray(stdtrit(distinct, 0.5 + level / 2)[which])
