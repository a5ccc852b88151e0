"""Breaks in coefficients and in variance, at the same or different dates (Perron and Zhou)."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that using one module of the package does not import them all.
    if name != "estimate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.method").estimate
