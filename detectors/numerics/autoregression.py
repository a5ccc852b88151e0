"""Autocorrelations and autoregressive fits."""

from detectors.numerics.compiled import Floats


def autocorrelation(series: Floats) -> float:
    """At lag one; 0 for a constant."""
    centred = series - series.sum() / len(series)
    total = float(centred @ centred)
    return float(centred[1:] @ centred[:-1]) / total if total > 0 else 0.0
