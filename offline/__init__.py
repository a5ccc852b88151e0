"""Whole-sample tests, break dating and regime models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from offline.core.errors import TooLittleData as TooLittleData
    from offline.core.results import Break as Break
    from offline.core.results import Dating as Dating
    from offline.core.sample import Sample as Sample
    from offline.core.sample import prepare as prepare
    from offline.dating.dispatch import date as date
    from offline.regimes.dispatch import fit as fit
    from offline.regimes.results import FitFailed as FitFailed
    from offline.regimes.results import FittedModel as FittedModel
    from offline.stability.battery import test as test
    from offline.stability.results import Battery as Battery

# Loaded on first use, so that importing the package costs nothing.
_HOMES = {
    "Battery": "offline.stability.results",
    "Break": "offline.core.results",
    "Dating": "offline.core.results",
    "FitFailed": "offline.regimes.results",
    "FittedModel": "offline.regimes.results",
    "Sample": "offline.core.sample",
    "TooLittleData": "offline.core.errors",
    "date": "offline.dating.dispatch",
    "fit": "offline.regimes.dispatch",
    "prepare": "offline.core.sample",
    "test": "offline.stability.battery",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'offline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
