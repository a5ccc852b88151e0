"""Incremental statistics that watch a stream for a structural break.

The names listed here are the public interface. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from detectors.errors import InputError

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
    "bank": ("Alarm", "DetectorBank"),
    "boundary.mosum": ("MosumMonitor",),
    "boundary.ols_cusum": ("OlsCusumMonitor",),
    "boundary.recursive_cusum": ("RecursiveCusumMonitor",),
    "drift": ("Cusum", "CusumSq", "RollingHansen", "RollingNyblom"),
    "least_squares": ("RecursiveLeastSquares", "recursive_residuals"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"detectors.{module}"), name)
    raise AttributeError(f"module 'detectors' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
