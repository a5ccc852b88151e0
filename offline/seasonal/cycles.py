"""The cycles of a finished series: where its rows fall in each, and the shape that they trace."""

from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.robust_scale import spread
from detectors.numerics.spikes import CLIP
from offline.seasonal.calendar import weekdays
from offline.seasonal.profile import fit_profile
from offline.seasonal.shapes import phase_medians


@dataclass(frozen=True, eq=False)
class Cycle:
    """``period`` is in rows, and ``name`` is the calendar's, if it has one.

    A week has the local ``days`` of its rows. If they are finer than days, ``phase`` is the time
    of day, so that days of one type can be pooled. A cycle that is not in the mean is in the
    size of the noise alone.
    """

    period: float
    phase: Integers
    phase_count: int
    name: str = ""
    days: Integers | None = None
    is_in_mean: bool = True

    def among(self, rows: Integers) -> "Cycle":
        """The same cycle, for some of the rows."""
        days = None if self.days is None else self.days[rows]
        return replace(self, phase=self.phase[rows], days=days)

    @property
    def is_by_day(self) -> bool:
        return self.days is not None and self.phase_count < self.period

    @property
    def slots(self) -> Integers:
        """A number for each place in the whole period."""
        if self.days is None or not self.is_by_day:
            return self.phase
        return weekdays(self.days) * self.phase_count + self.phase

    def shape(self, deviations: Floats) -> Floats:
        """Each row's usual deviation from the level, with a mean of zero. NaN is left out."""
        if self.days is not None and self.is_by_day:
            repeat = self.days - self.days.min()
            names = weekdays(self.days.min() + np.arange(repeat.max() + 1))
        else:
            repeat, names = np.cumsum(np.diff(self.phase, prepend=0) < 0), None
        # A series that is read only in office hours has a cycle of those hours.
        phase = np.unique(self.phase, return_inverse=True)[1]
        is_known, width = self._is_ordinary(deviations), phase.max() + 1
        cells, size = (repeat * width + phase)[is_known], (repeat.max() + 1) * width
        if width < 2 or not is_known.any():
            return np.zeros(len(phase))
        counts = np.bincount(cells, minlength=size)
        table = np.bincount(cells, deviations[is_known], size) / np.where(counts, counts, np.nan)
        shapes = fit_profile(table.reshape(-1, width), names, may_be_proportional=False).shapes
        shape = shapes[0 if names is None else names[repeat] % len(shapes), phase]
        return np.asarray(shape - shape[np.isfinite(deviations)].mean())

    def _is_ordinary(self, deviations: Floats) -> Flags:
        """One odd repeat would pass for noise in all of them, and blur the shape's edges."""
        is_ordinary: Flags = np.isfinite(deviations)
        if is_ordinary.any():
            values, slots = deviations[is_ordinary], self.slots[is_ordinary]
            rest = np.abs(values - phase_medians(values, slots, slots.max() + 1)[slots])
            # The noise may be larger at some times than the spread of all shows.
            own = phase_medians(rest, slots, slots.max() + 1)[slots]
            is_ordinary[is_ordinary] = rest <= CLIP * np.maximum(spread(rest), own)
        return is_ordinary
