"""Turns what the scorer found into the fields of signals."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from monitor.config.detection import Watch
from monitor.engine.confirm.filters import is_wanted
from monitor.engine.score.layout import PRESENT, RECOVERED, SETTLED, UNUSUAL
from monitor.incidents.signals import Kind

_KINDS: dict[int, Kind] = {
    PRESENT: "present",
    UNUSUAL: "unusual",
    RECOVERED: "recovered",
    SETTLED: "settled",
}


def signal_fields(
    findings: NDArray[Any], watch: Watch
) -> Iterator[tuple[int, int, Kind, int, dict[str, Any]]]:
    """Each signal's slot, row, kind and time, and its other fields."""
    # A series whose time has never advanced has no step, and no clock would release its signals.
    for found in findings[findings["step"] > 0].tolist():
        slot, row, kind, time, step, began, lasts = found[:7]
        fields = {"step": step, "began": began, "lasts": lasts}
        if kind == UNUSUAL:
            score, size, observed, expected, reach, reasons, is_out, is_warming_up = found[7:]
            shown = _shown(watch, observed, expected, expected - reach, expected + reach)
            if not shown:
                continue
            if watch.model.log:
                size = abs(math.expm1(min(observed - expected, 700.0)))
            fields |= shown | {"score": score, "reasons": reasons, "size": size}
            fields |= {"is_out": is_out, "is_warming_up": is_warming_up}
        yield slot, row, _KINDS[kind], time, fields


def _shown(watch: Watch, *values: float) -> dict[str, float]:
    """The values in the user's units; nothing for a change that ``report`` filters out."""
    observed, expected = values[:2]
    if not all(map(math.isfinite, values)) or not is_wanted(watch, observed - expected, expected):
        return {}
    if watch.model.log and not watch.model.difference:
        values = tuple(float(f"{math.exp(min(value, 700.0)):.12g}") for value in values)
    return dict(zip(("observed", "expected", "low", "high"), values, strict=True))
