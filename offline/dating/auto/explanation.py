"""What ``auto`` is asked, and what it has made of the series so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from offline.core.sample import Sample
from offline.dating.auto.alternatives.persistence import as_turns
from offline.dating.auto.alternatives.waves import Wave
from offline.dating.auto.preparation.cleaning import Cleaned
from offline.dating.auto.preparation.runs import stuck_runs
from offline.dating.auto.preparation.seasons import Form, Seasonal
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, settle
from offline.seasonal.cycles import Cycle

Reason = Literal["closed", "holiday", "sawtooth", "burst", "switching"]


@dataclass(frozen=True, eq=False)
class Task:
    """``sample`` is built without a period. The search leaves out the rows that are ``aside``.

    ``shortest`` counts the sample's rows, and ``is_strict`` says that the user set it. At least
    ``fewest`` regimes must fit into the rows that are kept.
    """

    sample: Sample
    shortest: int
    is_strict: bool
    fewest: int
    cycles: tuple[Cycle, ...] = ()
    aside: Mapping[Reason, Flags] = field(default_factory=dict)

    @cached_property
    def kept(self) -> Integers:
        return np.flatnonzero(~self.rows_of(*self.aside))

    @cached_property
    def stuck(self) -> Integers:
        """The start and stop of each run in which the series stands still."""
        return stuck_runs(self.sample.y)

    @property
    def is_thin(self) -> bool:
        """Whether the rows that are closed are those of a share of too few, and not mere zeros."""
        return bool(self.sample.y[self.rows_of("closed")].any())

    @property
    def shortest_kept(self) -> int:
        """The shortest regime in rows that are kept."""
        if not self.is_strict or not self.aside:
            return self.shortest
        # No stretch that is too short may hold so many.
        counts = np.searchsorted(self.kept, self.kept + self.shortest - 1) - np.arange(
            len(self.kept)
        )
        return max(int(counts.max()) + 1, self.sample.x.shape[1] + 1)

    def rows_of(self, *reasons: Reason) -> Flags:
        """Those that are set aside for any of these reasons."""
        flags = [self.aside[each] for each in reasons if each in self.aside]
        return np.asarray(np.any([np.zeros(self.sample.n, dtype=np.bool_), *flags], axis=0))

    def without(self, reason: Reason, rows: Flags) -> "Task":
        """The same task, unless too few rows would be left, or regressors may explain these."""
        if not rows.any() or self.sample.design.shape[1] > 1 + self.sample.trend_degree:
            return self
        smaller = replace(self, aside={**self.aside, reason: rows | self.rows_of(reason)})
        has_room = len(smaller.kept) and len(smaller.kept) >= self.fewest * smaller.shortest_kept
        return smaller if has_room else self


@dataclass(frozen=True, eq=False)
class Explanation:
    """``fit`` has the breaks in the mean, and ``stable`` is its rival without any.

    ``seasonal`` covers all the task's rows. Everything else covers those that it kept, which
    ``sample`` holds with the regressors that were added. ``variance_only`` are further breaks; at
    ``variance_too``, among the fit's, both change. The last ``newest`` rows are a provisional
    regime.
    """

    task: Task
    sample: Sample
    seasonal: Seasonal
    form: Form
    cleaned: Cleaned
    fit: Segmentation
    stable: Segmentation
    wave: Wave | None = None
    only_turns: bool = False
    has_lag: bool = False
    variance_only: tuple[int, ...] = ()
    variance_too: tuple[int, ...] = ()
    newest: int = 0

    @property
    def problem(self) -> Problem:
        return self.cleaned.problem

    @property
    def breaks(self) -> list[int]:
        return sorted(self.fit.breaks + self.variance_only)

    @cached_property
    def noise(self) -> Floats:
        """The innovations, freed of any known pattern in their size."""
        return self.fit.innovations / self.cleaned.noise_shape

    @property
    def values(self) -> Floats:
        """The series on its own scale, without its seasons and spikes."""
        values: Floats = self.problem.response + self.cleaned.origins[-1]
        return values + self.wave.values if self.wave else values

    @property
    def set_aside(self) -> Floats:
        """For each of the task's rows, the height of its spike or burst, or else 0."""
        task = self.task
        if not task.aside:
            return self.cleaned.spikes.copy()
        adjusted = self.seasonal.adjusted(task.sample.y)
        heights = adjusted - np.interp(np.arange(task.sample.n), task.kept, adjusted[task.kept])
        heights[task.kept] = self.cleaned.spikes
        return np.asarray(heights * ~task.rows_of("closed", "holiday", "sawtooth"))

    @property
    def log_level(self) -> Floats | None:
        """The log of each row's forecast, if the series is positive."""
        values = self.values
        if values.min() <= 0:
            return None
        return np.asarray(np.log(np.maximum(values - self.fit.innovations, values.min())))

    def with_breaks(self, in_mean: Sequence[int]) -> "Explanation":
        """The same model, fitted with other breaks in the mean."""
        if tuple(in_mean) == self.fit.breaks:
            return self
        refit = as_turns if self.only_turns else settle
        return replace(self, fit=refit(self.problem, self.fit.terms, in_mean))

    def with_problem(self, problem: Problem) -> "Explanation":
        return replace(self, cleaned=replace(self.cleaned, problem=problem))
