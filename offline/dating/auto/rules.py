"""The rules of ``auto``, in the order in which they apply."""

from dataclasses import replace

import numpy as np

from detectors.numerics.autoregression import lag_one_correlation
from offline.dating.auto.alternatives.dynamics import with_changing_lag
from offline.dating.auto.alternatives.persistence import (
    bends,
    compounds,
    confirmed,
    giant_jumps,
    is_walk,
    major_turns,
    wanders,
)
from offline.dating.auto.alternatives.waves import with_wave
from offline.dating.auto.explanation import Explanation, Reason, Task
from offline.dating.auto.forms import best_form, search, usual_rows, with_regressor
from offline.dating.auto.preparation.patterns import (
    lesser_excursions,
    sawtooth_floor,
    switched_rows,
)
from offline.dating.auto.preparation.runs import MANY, NOISE_ROWS, lively_edges
from offline.dating.auto.preparation.seasons import closed_rows, holiday_rows
from offline.dating.auto.preparation.spikes import newest_shift
from offline.dating.auto.segmentation.search import split_gains
from offline.dating.auto.segmentation.variance import variance_breaks
from offline.seasonal.periods import declared_cycle, find_cycles, repeats
from offline.seasonal.phases import Period


def explain(task: Task, period: Period | None) -> Explanation:
    """``period`` is the one that the user declared, if any."""
    found = _with_cycles(task, period)
    found = _without_patterns(found)
    found = _with_wave(found)
    found = replace(found, fit=confirmed(found.problem, found.fit))
    if _only_turns_count(found):
        problem = replace(found.problem, weights=np.ones(found.problem.n), noisy_share=1.0)
        found = replace(found.with_problem(problem), fit=major_turns(problem), only_turns=True)
        return _with_certain_dates(found)
    if not (task.sample.model.lags or giant_jumps(found.problem)):
        found = _with_lag(found)
    return _with_variance_breaks(_with_certain_dates(found))


def with_newest_rows(found: Explanation) -> Explanation:
    """A shift in the last rows is too short for a regime, but may be the start of one."""
    cleaned, problem, n = found.cleaned, found.problem, found.problem.n
    count = newest_shift(cleaned.spikes, cleaned.scale)
    if not count or n - count - max([0, *found.variance_only]) < problem.shortest:
        return found
    steps = np.abs(np.diff(problem.response + cleaned.spikes) - problem.drift)
    # A series that wanders may stray from its running median in ordinary steps.
    if (found.only_turns or is_walk(found.fit)) and steps[-count:].max() < steps.max():
        return found
    if found.task.is_strict:
        return replace(found, newest=count)
    rows, spikes = problem.rows.copy(), cleaned.spikes.copy()
    rows[-count:, -1] += spikes[-count:]
    spikes[-count:] = 0.0
    cleaned = replace(cleaned, problem=replace(problem, rows=rows), spikes=spikes)
    found = replace(found, cleaned=cleaned, newest=count)
    found = _with_dates(found, [n - count])
    return replace(found, variance_too=tuple(sorted({*found.variance_too} & {*found.fit.breaks})))


def _with_cycles(task: Task, period: Period | None) -> Explanation:
    sample = task.sample
    if period is not None:
        return best_form(_open_days(replace(task, cycles=(declared_cycle(sample, period),))))
    if (floor := sawtooth_floor(sample.y)) is not None:
        task = task.without("sawtooth", ~np.isin(np.arange(sample.n), floor))
    if task.aside or not (cycles := find_cycles(sample, np.flatnonzero(usual_rows(task)))):
        return best_form(task)
    # A sharp turn can pass for a long cycle, and so can a few steps at even intervals.
    found = best_form(_open_days(replace(task, cycles=tuple(cycles))))
    if cycles[0].period < NOISE_ROWS or sample.n >= MANY * cycles[0].period:
        return found
    plain = best_form(task)
    # To mimic a real cycle would take a break in nearly every period.
    most = 0.7 * sample.n / cycles[0].period
    if not cycles[0].name and not plain.fit.coefficients[:, -1].any():
        most = MANY
    rest = plain.fit.residuals + plain.cleaned.spikes
    is_few = 0 < len(plain.fit.breaks) < most and not plain.task.aside
    is_enough = is_few and not repeats(rest, cycles[0].among(plain.task.kept))
    return plain if is_enough or _lacks_its_cycle(found) else found


def _lacks_its_cycle(found: Explanation) -> bool:
    """Whether its fitted shape is flat, or not one period's rows show half its usual size."""
    cycle, seasonal, fit = found.task.cycles[0], found.seasonal, found.fit
    if found.form != "free":
        is_flat = not (seasonal.offset.any() or np.ptp(seasonal.factor) or found.task.aside)
        return cycle.is_in_mean and is_flat
    rows = np.diff([0, *fit.breaks, found.problem.n])
    return bool(rows @ (2 * fit.coefficients[:, -2] > 1) < cycle.period)


def _open_days(task: Task) -> Task:
    for days in (each.days for each in task.cycles if each.days is not None):
        task = task.without("holiday", holiday_rows(task.sample.y, days))
    return task.without("closed", closed_rows(task.sample.y, task.cycles, usual_rows(task)))


def _without_patterns(found: Explanation) -> Explanation:
    """Search again without what the breaks show the series to do all the time."""
    task, fit = found.task, found.fit
    if task.is_strict or not fit.breaks:
        return found
    reason: Reason = "switching"
    rows = switched_rows(found.values - fit.residuals, fit.breaks)
    if rows is None:
        reason, rows = "burst", lesser_excursions(found.values, fit.breaks, found.set_aside)
    if not rows.any():
        return found
    task = task.without(reason, np.isin(np.arange(task.sample.n), task.kept[rows]))
    return search(task, found.seasonal, found.form)


def _with_wave(found: Explanation) -> Explanation:
    if not (rival := with_wave(found.problem, found.fit)):
        return found
    wave, problem, fit = rival
    return replace(found.with_problem(problem), fit=fit, wave=wave)


def _only_turns_count(found: Explanation) -> bool:
    """Whether the series wanders, and not in the way of a random walk."""
    # Unweighted, since the weights of a smooth curve's calmest stretch would decide alone.
    fit = found.fit
    rho = lag_one_correlation(fit.residuals, len(fit.residuals) * found.problem.floor)
    if found.wave or not wanders(replace(fit, terms=replace(fit.terms, rho=rho))):
        return False
    return bends(found.problem, found.fit) or compounds(found.problem, found.values)


def _with_lag(found: Explanation) -> Explanation:
    if not (rival := with_changing_lag(found.problem, found.fit, found.task.is_strict)):
        return found
    (problem, fit), origins = rival, found.cleaned.origins
    sample = with_regressor(found.sample, "lag1", "dynamics", problem.rows[:, -3] + origins[-1])
    cleaned = replace(found.cleaned, problem=problem, origins=np.insert(origins, -2, origins[-1]))
    return replace(found, sample=sample, cleaned=cleaned, fit=fit, has_lag=True)


def certain_dates(found: Explanation) -> list[int]:
    """Where a reading sticks or comes free, and where the series jumps as it never does."""
    kept, values = found.task.kept, found.task.sample.y
    runs = np.searchsorted(kept, found.task.stuck)
    return sorted({*lively_edges(values[kept], runs), *giant_jumps(found.problem)})


def _with_certain_dates(found: Explanation) -> Explanation:
    problem, dates = found.problem, [0]
    for at in certain_dates(found):
        if min(at - dates[-1], problem.n - at) >= problem.shortest:
            dates.append(at)
    return _with_dates(found, dates[1:])


def _with_dates(found: Explanation, dates: list[int]) -> Explanation:
    """These are breaks whatever the noise. A break beside one must earn its penalty again."""
    problem, fit = found.problem, found.fit
    edges = sorted({0, *dates, *fit.breaks, problem.n})
    for at in fit.breaks if dates else ():
        start, _, stop = edges[edges.index(at) - 1 :][:3]
        if at not in dates and (start in dates or stop in dates):
            gain = split_gains(problem, fit.terms, start, stop)[at - start]
            if gain < fit.terms.break_penalty:
                edges.remove(at)
    return found.with_breaks(edges[1:-1])


def _with_variance_breaks(found: Explanation) -> Explanation:
    shortest = found.problem.shortest
    if not found.task.is_strict:
        shortest = max(shortest, NOISE_ROWS)
    problem = replace(found.problem, shortest=shortest)
    own, shared = variance_breaks(problem, found.noise, found.fit.breaks, found.log_level)
    return replace(found, variance_only=tuple(own), variance_too=tuple(shared))
