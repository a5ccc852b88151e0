"""The rules of ``auto``, in the order in which they apply."""

from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Integers
from offline.core.sample import Sample
from offline.dating.auto.alternatives.dynamics import Rival, with_changing_cycle, with_changing_lag
from offline.dating.auto.alternatives.persistence import (
    bends,
    compounds,
    confirmed,
    major_turns,
    wanders,
)
from offline.dating.auto.alternatives.waves import with_wave
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.preparation.cleaning import Phases, clean, refine
from offline.dating.auto.preparation.spikes import burst_length
from offline.dating.auto.segmentation.search import split_gains
from offline.dating.auto.segmentation.selection import select
from offline.dating.auto.segmentation.variance import variance_breaks
from offline.seasonal.periods import find_seasons, repeats
from offline.seasonal.phases import Period, phases
from offline.seasonal.seasons import Season, even_grid

# Plateaus of fewer rows than this are a cycle's shape, whatever else they may be.
_SHORTEST_PLATEAU = 10
_SURE_REPEATS = 8
# Twice the log-likelihood that parts two dates at the 5% level.
_SAME_DATE = 7.35


@dataclass(frozen=True, eq=False)
class Task:
    """``sample`` is built without its ``period``, which is given beside it if one was declared.

    With ``has_bursts``, every excursion of fewer than ``shortest`` rows is set aside.
    """

    sample: Sample
    period: Period | None
    shortest: int
    has_bursts: bool = False


def explain(task: Task) -> Explanation:
    """Apply every rule but that for bursts, which needs to see the outcome."""
    found = _with_wave(_with_cycles(task))
    found = replace(found, fit=confirmed(found.problem, found.fit))
    if _only_turns_count(found):
        problem = replace(found.problem, weights=np.ones(found.problem.n), noisy_share=1.0)
        cleaned = replace(found.cleaned, problem=problem)
        return replace(found, cleaned=cleaned, fit=major_turns(problem), only_turns=True)
    if not task.sample.model.lags:
        found = _with_dynamics(found)
    found = _with_variance_breaks(found)
    joined = _on_variance_breaks(found)
    return found if joined == found.fit.breaks else _with_variance_breaks(found.with_breaks(joined))


def without_bursts(task: Task, found: Explanation) -> Explanation:
    """If brief regimes recur throughout, explain the series again with such bursts set aside."""
    longer = burst_length(found.breaks, found.cleaned.spikes)
    if longer <= found.problem.shortest:
        return found
    calmer = explain(replace(task, shortest=longer, has_bursts=True))
    return replace(calmer, has_bursts=True) if len(calmer.breaks) < len(found.breaks) else found


def _with_cycles(task: Task) -> Explanation:
    sample = task.sample
    if task.period is not None:
        phase, phase_count = phases(sample.inputs, task.period, sample.model.timezone)
        return _search(task, [(phase[sample.index], phase_count)])
    grid, seconds = even_grid(sample.time, sample.index, sample.inputs.clock)
    seasons = find_seasons(sample, grid, seconds)
    if seasons and (plain := _without_cycle(task, grid, seasons[0])):
        return plain
    found = _search(task, [(each.phases(grid), each.phase_count) for each in seasons])
    return replace(found, seasons=tuple(seasons))


def _without_cycle(task: Task, grid: Integers, season: Season) -> Explanation | None:
    """The explanation by breaks alone, if they are all that there is to the cycle.

    A sharp turn can pass for a long cycle. So can steps at even intervals, which are taken as
    steps if the period is not on the calendar.
    """
    cycles = task.sample.n / season.period
    if season.period < _SHORTEST_PLATEAU or (season.name and cycles > _SURE_REPEATS):
        return None
    plain = _search(task, [])
    count = len(plain.fit.breaks)
    are_flat = np.mean(plain.fit.coefficients[:, -1] != 0) < 0.25
    are_steps = are_flat and not season.name and 2 <= count <= task.sample.n / _SHORTEST_PLATEAU
    rest = plain.fit.residuals + plain.cleaned.spikes
    # To mimic a real cycle would take a break in nearly every period.
    are_few = 0 < count < 0.7 * cycles
    return plain if (are_steps or are_few) and not repeats(rest, grid, season) else None


def _search(task: Task, cycles: list[Phases]) -> Explanation:
    cycles = [_without_empty_phases(*each) for each in cycles]
    cleaned = clean(task.sample, cycles, task.shortest, has_bursts=task.has_bursts)
    fit, stable = select(cleaned.problem)
    if cycles or task.sample.fixed_names:
        cleaned = refine(cleaned, task.sample, cycles, fit)
        fit, stable = select(cleaned.problem)
    return Explanation(cleaned, fit, stable)


def _without_empty_phases(phase: Integers, phase_count: int) -> Phases:
    """A series that is read only in office hours has a cycle of those hours."""
    numbers = np.cumsum(np.bincount(phase, minlength=phase_count) > 0)
    return numbers[phase] - 1, int(numbers[-1])


def _with_wave(found: Explanation) -> Explanation:
    if not (rival := with_wave(found.problem, found.fit)):
        return found
    wave, problem, fit = rival
    cleaned = replace(found.cleaned, problem=problem, cycle=found.cleaned.cycle + wave.values)
    return replace(found, cleaned=cleaned, fit=fit, wave=wave)


def _only_turns_count(found: Explanation) -> bool:
    """Whether the series wanders, and not in the way of a random walk."""
    if found.wave or not (wanders(found.stable) and wanders(found.fit)):
        return False
    return bends(found.problem, found.fit) or compounds(found.problem, found.values)


def _with_dynamics(found: Explanation) -> Explanation:
    problem, fit, cycle = found.problem, found.fit, found.cleaned.cycle
    if cycle.any() and not found.wave and (rival := with_changing_cycle(problem, fit, cycle)):
        cleaned = replace(found.cleaned, cycle=np.zeros(problem.n))
        return _adopt(replace(found, cleaned=cleaned, added="cycle"), rival, origin=0.0)
    if rival := with_changing_lag(problem, fit):
        return _adopt(replace(found, added="lag1"), rival, origin=found.cleaned.origins[-1])
    return found


def _adopt(found: Explanation, rival: Rival, origin: float) -> Explanation:
    """Take over a rival whose added regressor is measured from ``origin``."""
    problem, fit = rival
    origins = np.insert(found.cleaned.origins, -2, origin)
    return replace(found, cleaned=replace(found.cleaned, problem=problem, origins=origins), fit=fit)


def _with_variance_breaks(found: Explanation) -> Explanation:
    own, shared = variance_breaks(found.problem, found.noise, found.fit.breaks, found.log_level)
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
