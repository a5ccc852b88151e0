"""The record in which a series keeps what it needs for its signals. It starts as zeros."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SIGNALLER = np.dtype(
    [
        ("rows", "<i8"),
        ("level", "<f8"),
        ("spread", "<f8"),
        ("time", "<i8"),
        ("step", "<f8"),
        ("run", "<i8"),
        ("began", "<i8"),
        ("present_until", "<i8"),
        ("has_broken", "?"),
    ],
    align=True,
)

NOTHING, UNUSUAL, RECOVERED, SETTLED = range(4)

# What the kernel has to say of one row. ``period`` is not 0 if the series is to say it is present.
FINDING = np.dtype(
    [(name, "<i8") for name in ("slot", "row", "kind", "time", "step", "period", "began", "run")]
    + [(name, "<f8") for name in ("lasts", "evidence", "observed", "expected", "low", "high")]
)


class Findings(NamedTuple):
    """Room for one finding a row, of which ``used[0]`` are filled."""

    found: NDArray[Any]
    used: NDArray[np.int64]


def new_findings(rows: int) -> Findings:
    """Pages that are never written to cost nothing."""
    return Findings(np.empty(rows, FINDING), np.zeros(1, np.int64))
