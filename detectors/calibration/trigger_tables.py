"""The tables that ``python -m benchmarks.tables.triggers`` simulates."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np


@cache
def trigger_tables() -> dict[str, Any]:
    """The MOSUM's critical values, and each trigger's thresholds with their spacings."""
    return dict(json.loads((files("detectors.calibration") / "tables/triggers.json").read_bytes()))


def trigger_threshold(name: str, spacing: float) -> float:
    """The level that a trigger crosses once in ``spacing`` in-control scores."""
    table = trigger_tables()["triggers"][name]
    levels, spacings = table["thresholds"], table["spacings"]
    if table["is_discrete"]:
        # No level gives the spacing exactly, so take the first that is quiet enough.
        return float(levels[min(np.searchsorted(spacings, spacing), len(levels) - 1)])
    return float(np.interp(np.log(spacing), np.log(spacings), levels))
