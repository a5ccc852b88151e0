"""Where rows go on the horizontal axis, and how its ticks are spelt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, MaxNLocator

from detectors.numerics.compiled import Floats
from offline.plots.style import MUTED, literal

_DAY = 86_400.0
# Seconds at the years 100 and 9000: with a margin, what matplotlib can draw as dates.
_CALENDAR = (-5.9e10, 2.2e11)
_UTC_OFFSET = re.compile(r":\d\d(\.\d+)? ?[+-]\d\d(:?\d\d)?$")


@dataclass(frozen=True, eq=False)
class Timeline:
    """``places`` has an entry for each row: its date, its number, or failing those its index."""

    kind: Literal["dates", "numbers", "rows"]
    places: Floats
    labels: Sequence[str]

    def mark(self, axes: Axes) -> None:
        """Set the ticks of an axis on which ``places`` were drawn."""
        if self.kind == "dates":
            locator = AutoDateLocator(minticks=4, maxticks=10)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
            if _UTC_OFFSET.search(self.labels[0]):
                axes.set_xlabel("UTC", color=MUTED, size=9)
        elif self.kind == "numbers":
            axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 10))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.xaxis.set_major_formatter(FuncFormatter(self._format_tick))

    def _format_tick(self, place: float, _: object) -> str:
        return literal(self.labels[int(place)], 26) if 0 <= place < len(self.labels) else ""


def timeline(time: Floats, clock: bool, labels: Sequence[str]) -> Timeline:
    """Space the rows by their time, unless it is unknown or goes backwards."""
    known = np.flatnonzero(np.isfinite(time))
    rows = np.arange(len(time), dtype=np.float64)
    if len(known) > 1 and (np.diff(time[known]) >= 0).all() and np.ptp(time[known]) > 0:
        filled = np.interp(rows, known, time[known])
        if clock and _CALENDAR[0] < filled[0] and filled[-1] < _CALENDAR[1]:
            epoch = date2num(np.datetime64("1970-01-01"))  # type: ignore[no-untyped-call]
            return Timeline("dates", epoch + filled / _DAY, labels)
        if not clock and _reads_as(labels[int(known[-1])], filled[-1]):
            return Timeline("numbers", filled, labels)
    return Timeline("rows", rows, labels)


def _reads_as(label: str, number: float) -> bool:
    try:
        return bool(np.isclose(float(label), number))
    except ValueError:
        return False
