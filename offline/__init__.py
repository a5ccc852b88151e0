"""Whole-sample tests, break dating and regime models."""

from typing import TYPE_CHECKING

from detectors.exports import load_on_use

if TYPE_CHECKING:
    from offline.core.errors import TooLittleData as TooLittleData
    from offline.core.results import Break as Break
    from offline.core.results import Dating as Dating
    from offline.core.sample import Sample as Sample
    from offline.core.sample import prepare as prepare
    from offline.dating.dispatch import date as date
    from offline.dating.many import Datings as Datings
    from offline.prediction.effect import effect as effect
    from offline.prediction.results import Effect as Effect
    from offline.regimes.dispatch import fit as fit
    from offline.regimes.results import FitFailed as FitFailed
    from offline.regimes.results import FittedModel as FittedModel
    from offline.stability.battery import test as test
    from offline.stability.results import Battery as Battery

# Loaded on first use, so that importing the package costs nothing.
_HOMES = {
    "offline.core.errors": ("TooLittleData",),
    "offline.core.results": ("Break", "Dating"),
    "offline.core.sample": ("Sample", "prepare"),
    "offline.dating.dispatch": ("date",),
    "offline.dating.many": ("Datings",),
    "offline.prediction.effect": ("effect",),
    "offline.prediction.results": ("Effect",),
    "offline.regimes.dispatch": ("fit",),
    "offline.regimes.results": ("FitFailed", "FittedModel"),
    "offline.stability.battery": ("test",),
    "offline.stability.results": ("Battery",),
}

__all__ = sorted(name for names in _HOMES.values() for name in names)
__getattr__ = load_on_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
