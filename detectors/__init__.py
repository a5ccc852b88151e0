"""Incremental statistics that watch a stream for a structural break.

The names listed here are the public interface. They load on first use, so that importing the
package costs nothing.
"""

from typing import TYPE_CHECKING

from detectors.errors import InputError
from detectors.exports import load_on_use

if TYPE_CHECKING:
    from detectors.bank import Alarm, DetectorBank
    from detectors.boundary.mosum import MosumMonitor
    from detectors.boundary.ols_cusum import OlsCusumMonitor
    from detectors.boundary.recursive_cusum import RecursiveCusumMonitor
    from detectors.drift import Cusum, CusumSq, RollingHansen, RollingNyblom
    from detectors.least_squares import RecursiveLeastSquares, recursive_residuals

__all__ = [
    "Alarm",
    "Cusum",
    "CusumSq",
    "DetectorBank",
    "InputError",
    "MosumMonitor",
    "OlsCusumMonitor",
    "RecursiveCusumMonitor",
    "RecursiveLeastSquares",
    "RollingHansen",
    "RollingNyblom",
    "recursive_residuals",
]

_HOMES = {
    "detectors.bank": ("Alarm", "DetectorBank"),
    "detectors.boundary.mosum": ("MosumMonitor",),
    "detectors.boundary.ols_cusum": ("OlsCusumMonitor",),
    "detectors.boundary.recursive_cusum": ("RecursiveCusumMonitor",),
    "detectors.drift": ("Cusum", "CusumSq", "RollingHansen", "RollingNyblom"),
    "detectors.least_squares": ("RecursiveLeastSquares", "recursive_residuals"),
}

__getattr__ = load_on_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
