"""What every least-squares dating method reports, once it has its dates."""

from collections.abc import Sequence
from typing import Any

from offline.covariance import Covariance
from offline.dating.inference import standard_errors
from offline.dating.intervals import date_intervals
from offline.describe import describe_breaks, describe_regimes, fitted_values
from offline.sample import Sample


def describe_dates(
    sample: Sample, positions: Sequence[int], level: float, covariance: Covariance
) -> dict[str, Any]:
    """The fields of a ``Dating``: breaks with Bai's intervals, regimes with standard errors."""
    model = sample.y, sample.x, sample.fixed, positions
    intervals = date_intervals(*model, level=level, covariance=covariance)
    return {
        "sample": sample,
        "breaks": describe_breaks(sample, positions, intervals, level=level),
        "regimes": describe_regimes(sample, positions, standard_errors(*model, covariance)),
        "fitted": fitted_values(sample, positions),
    }
