"""A probability for each candidate date (DeJong, Liesenfeld and Richard, 2006)."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # The daemon needs only the array-level modules, and should not pay for the rest.
    if name != "estimate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.method").estimate
