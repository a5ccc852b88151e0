"""The rules of ``auto``, in the order in which they apply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.compiled import Floats, Integers
from offline.dating.auto.cleaning import Cleaned, Phases, clean, refine
from offline.dating.auto.dynamics import with_changing_lag
from offline.dating.auto.periods import Season, even_grid, find_seasons, repeats
from offline.dating.auto.persistence import as_turns, bends, confirmed, major_turns, wanders
from offline.dating.auto.search import Problem, split_gains
from offline.dating.auto.selection import Segmentation, select, settle
from offline.dating.auto.volatility import variance_breaks
from offline.sample import Sample
from offline.season import Period, phases

# Plateaus of fewer rows than this are a cycle's shape, whatever else they may be.
_SHORTEST_PLATEAU = 10
# Twice the log-likelihood that parts two dates at the 5% level.
_SAME_DATE = 7.35


@dataclass(frozen=True, eq=False)
class Explanation:
    """``fit`` has the breaks in the mean, and ``stable`` is its rival without any.

    ``variance_only`` are further breaks; at ``variance_too``, among the fit's, both change.
    """

    cleaned: Cleaned
    fit: Segmentation
    stable: Segmentation
    seasons: tuple[Season, ...] = ()
    only_turns: bool = False
    added_lag: bool = False
    variance_only: tuple[int, ...] = ()
    variance_too: tuple[int, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.cleaned.problem

    @property
    def breaks(self) -> list[int]:
        return sorted(self.fit.breaks + self.variance_only)

    @property
    def noise(self) -> Floats:
        """The innovations, freed of any cycle in their size."""
        return self.fit.innovations / self.cleaned.cyclic_scale

    def with_breaks(self, in_mean: Sequence[int]) -> "Explanation":
        """The same model, fitted with other breaks in the mean."""
        if tuple(in_mean) == self.fit.breaks:
            return self
        refit = as_turns if self.only_turns else settle
        return replace(self, fit=refit(self.problem, self.fit.terms, in_mean))


def explain(sample: Sample, period: Period | None, shortest: int) -> Explanation:
    """``sample`` is built without its period, which is given beside it if one was declared."""
    found = _with_cycles(sample, period, shortest)
    problem, fit = found.problem, confirmed(found.problem, found.fit)
    if wanders(found.stable) and wanders(fit) and bends(problem, fit):
        problem = replace(problem, weights=np.ones(problem.n), noisy_share=1.0)
        cleaned = replace(found.cleaned, problem=problem)
        return replace(found, cleaned=cleaned, fit=major_turns(problem), only_turns=True)
    found = replace(found, fit=fit)
    if not sample.model.lags and (rival := with_changing_lag(problem, found.fit)):
        origins = found.cleaned.origins
        cleaned = replace(
            found.cleaned, problem=rival[0], origins=np.insert(origins, -2, origins[-1])
        )
        found = replace(found, cleaned=cleaned, fit=rival[1], added_lag=True)
    found = _with_variance_breaks(found)
    joined = _on_variance_breaks(found)
    return found if joined == found.fit.breaks else _with_variance_breaks(found.with_breaks(joined))


def _with_variance_breaks(found: Explanation) -> Explanation:
    problem = found.problem
    own, shared = variance_breaks(found.noise, problem.floor, found.fit.breaks, problem.shortest)
    return replace(found, variance_only=tuple(own), variance_too=tuple(shared))


def _on_variance_breaks(found: Explanation) -> tuple[int, ...]:
    """The breaks in the mean, each moved to a break of variance that dates it about as well.

    A reading that sticks changes both at once, but the mean alone says little of when.
    """
    edges = [0, *found.fit.breaks, found.problem.n]
    for i in range(1, len(edges) - 1):
        start, at, stop = edges[i - 1 : i + 2]
        rivals = [row for row in found.variance_only if start < row < stop]
        if rivals and at not in found.variance_too:
            gains = split_gains(found.problem, found.fit.terms, start, stop)
            best = rivals[int(gains[np.subtract(rivals, start)].argmax())]
            if gains[best - start] > gains[at - start] - _SAME_DATE:
                edges[i] = best
    return tuple(edges[1:-1])


def _with_cycles(sample: Sample, period: Period | None, shortest: int) -> Explanation:
    if period is not None:
        phase, slots = phases(sample.inputs, period)
        return _search(sample, [(phase[sample.index], slots)], shortest)
    grid, seconds = even_grid(sample.time, sample.index, sample.inputs.clock)
    seasons = find_seasons(sample, grid, seconds)
    if seasons and not seasons[0].name and seasons[0].period >= _SHORTEST_PLATEAU:
        # Steps at even intervals look like a cycle. Off the calendar, they are taken as steps.
        plain = _search(sample, [], shortest)
        are_steps = 2 <= len(plain.fit.breaks) <= sample.n / _SHORTEST_PLATEAU
        are_flat = np.mean(plain.fit.coefficients[:, -1] != 0) < 0.25
        rest = plain.fit.residuals + plain.cleaned.spikes
        if are_steps and are_flat and not repeats(rest, grid, seasons[0]):
            return plain
    found = _search(sample, [(each.phases(grid), each.slots) for each in seasons], shortest)
    return replace(found, seasons=tuple(seasons))


def _search(sample: Sample, cycles: list[Phases], shortest: int) -> Explanation:
    cycles = [_without_empty_slots(*each) for each in cycles]
    cleaned = clean(sample, cycles, shortest)
    fit, stable = select(cleaned.problem)
    if cycles or sample.fixed_names:
        cleaned = refine(cleaned, sample, cycles, fit)
        fit, stable = select(cleaned.problem)
    return Explanation(cleaned, fit, stable)


def _without_empty_slots(phase: Integers, slots: int) -> Phases:
    """A series that is read only in office hours has a cycle of those hours."""
    numbers = np.cumsum(np.bincount(phase, minlength=slots) > 0)
    return numbers[phase] - 1, int(numbers[-1])
