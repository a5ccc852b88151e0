"""What ``auto`` has made of a series so far. Each of its rules takes one and returns one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from detectors.numerics.compiled import Floats
from offline.dating.auto.alternatives.persistence import as_turns
from offline.dating.auto.alternatives.waves import Wave
from offline.dating.auto.preparation.cleaning import Cleaned
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, settle
from offline.seasonal.seasons import Season


@dataclass(frozen=True, eq=False)
class Explanation:
    """``fit`` has the breaks in the mean, and ``stable`` is its rival without any.

    ``variance_only`` are further breaks; at ``variance_too``, among the fit's, both change.
    ``added`` names a regressor that the problem has gained, just before its time column.
    """

    cleaned: Cleaned
    fit: Segmentation
    stable: Segmentation
    seasons: tuple[Season, ...] = ()
    wave: Wave | None = None
    only_turns: bool = False
    has_bursts: bool = False
    added: Literal["lag1", "cycle"] | None = None
    variance_only: tuple[int, ...] = ()
    variance_too: tuple[int, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.cleaned.problem

    @property
    def breaks(self) -> list[int]:
        return sorted(self.fit.breaks + self.variance_only)

    @cached_property
    def noise(self) -> Floats:
        """The innovations, freed of any cycle in their size."""
        return self.fit.innovations / self.cleaned.cyclic_scale

    @property
    def values(self) -> Floats:
        """The series on its own scale, without its seasons and spikes."""
        values: Floats = self.problem.response + self.cleaned.origins[-1]
        return values + self.wave.values if self.wave else values

    @property
    def log_level(self) -> Floats | None:
        """The log of the fitted level, if the series is positive."""
        values = self.values
        if values.min() <= 0:
            return None
        return np.asarray(np.log(np.maximum(values - self.fit.residuals, values.min())))

    def with_breaks(self, in_mean: Sequence[int]) -> "Explanation":
        """The same model, fitted with other breaks in the mean."""
        if tuple(in_mean) == self.fit.breaks:
            return self
        refit = as_turns if self.only_turns else settle
        return replace(self, fit=refit(self.problem, self.fit.terms, in_mean))
