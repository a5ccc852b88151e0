"""One whole series of a file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class FileSeries:
    """Rows in time order. A missing value is NaN and keeps its row.

    ``seconds`` count from 1970 if ``is_calendar``; otherwise they are the file's own counts or
    years, or row numbers. ``labels`` are the times as the file spelt them, and ``date_order`` and
    ``time_format`` say how they were read. ``notes`` say what the reading left out or converted.
    ``worse`` is the direction of a regression, if a benchmark's tool says.
    """

    name: str
    values: NDArray[np.float64]
    regressors: Mapping[str, NDArray[np.float64]]
    seconds: NDArray[np.float64]
    labels: list[str]
    is_calendar: bool
    is_one_of_several: bool
    date_order: str | None = None
    time_format: str | None = None
    notes: tuple[str, ...] = ()
    worse: Literal["up", "down"] | None = None
