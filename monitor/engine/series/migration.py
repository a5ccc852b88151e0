"""Brings a series that was stored in layout 1, as bare bytes, to the present layout."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

_DETECTORS = 5


@cache
def _record_types() -> dict[str, dict[str, Any]]:
    """Layout 1's records, under the present names of their fields."""
    types = json.loads((files("monitor.engine.series") / "layout_1.json").read_bytes())
    return {key: kind | {"fields": json.dumps(kind["fields"])} for key, kind in types.items()}


def from_layout_1(plain: dict[str, Any]) -> dict[str, Any]:
    """Name the fields. What is missing or malformed is left for the reader to refuse."""
    plain = plain | {"layout": 2, "cursors": plain.get("dials"), "detectors": _DETECTORS}
    return plain | {key: kind | {"data": plain.get(key)} for key, kind in _record_types().items()}
