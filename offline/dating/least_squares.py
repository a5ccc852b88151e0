"""What every least-squares dating method reports, once it has its dates."""

from collections.abc import Sequence
from typing import Any

from offline.core.autocorrelation import autocorrelation_notes
from offline.core.covariance import Covariance
from offline.core.describe import describe_breaks, describe_regimes
from offline.core.regression import SegmentedFit, fit_segments, rounding_floor
from offline.core.sample import Sample
from offline.dating.inference import standard_errors
from offline.dating.intervals import date_intervals


def describe_dates(
    sample: Sample,
    positions: Sequence[int],
    level: float,
    covariance: Covariance,
    notes: Sequence[str],
) -> dict[str, Any]:
    """The fields of a ``Dating``: breaks with Bai's intervals, regimes with standard errors."""
    model = sample.y, sample.x, sample.fixed, positions
    fit = fit_segments(*model)
    intervals = date_intervals(*model, level=level, covariance=covariance)
    errors = standard_errors(*model, covariance)
    return {
        "sample": sample,
        "breaks": describe_breaks(sample, positions, intervals, level=level, fit=fit),
        "regimes": describe_regimes(sample, positions, errors, fit=fit),
        "_errors": covariance,
        "fitted": sample.y - fit.residuals,
        "notes": (*notes, *_autocorrelation_notes(sample, fit, covariance)),
    }


def _autocorrelation_notes(sample: Sample, fit: SegmentedFit, covariance: Covariance) -> list[str]:
    if covariance.kind not in ("classical", "hc") or fit.rss <= rounding_floor(sample.y):
        return []
    standardised = fit.residuals / fit.residuals.std()
    return autocorrelation_notes(standardised, "add lags, or count by tests with covariance hac")
