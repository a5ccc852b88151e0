"""The rival model in which one sinusoid takes the place of many straight pieces.

Over a fraction of its period a sinusoid is a smooth curve, such as that of growth. Over a few
periods it is a cycle that was seen too seldom to stand out in a spectrum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.regression import centred, fixed_effects, segments
from offline.dating.auto.alternatives.persistence import is_walk, shocks_at
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select

_REPEATS = np.arange(0.2, 6.0, 0.1)
_FINER = np.linspace(-0.08, 0.08, 33)
_FEWEST_FOR_A_CYCLE = 1.3
_ROWS_FOR_A_PERIOD = 1000
# The share of the variance about one line that a wave must explain to be worth a search.
_WORTH_A_SEARCH = 0.5
# In sds of the noise.
_JUMP = 3.0


@dataclass(frozen=True, eq=False)
class Wave:
    """A value for each row, and the periods that pass from the first row to the last."""

    values: Floats
    repeats: float

    @property
    def is_cycle(self) -> bool:
        return self.repeats >= _FEWEST_FOR_A_CYCLE


def with_wave(problem: Problem, fit: Segmentation) -> tuple[Wave, Problem, Segmentation] | None:
    """The wave, the problem without it and that problem's fit, if they are better than ``fit``."""
    rows = np.diff([0, *fit.breaks, problem.n])
    is_cut_up = fit.breaks and rows @ (fit.coefficients[:, -1] != 0) > problem.n / 2
    if problem.rows.shape[1] > 3 or not (is_cut_up or fit.terms.rho > 0.5):
        return None
    wave, explained = _best_wave(problem, ())
    if explained < _WORTH_A_SEARCH:
        return None
    rival = select(rest := _without(problem, wave))[0]
    # A jump bends the first wave, and the other breaks may only make up for that.
    if jumps := np.compress(shocks_at(rest, rival) > _JUMP, rival.breaks).tolist():
        wave = _best_wave(problem, jumps)[0]
        rival = select(rest := _without(problem, wave))[0]
    # A period is picked from many, as a date is, and two coefficients come with it.
    price = fit.terms.break_price + 2 * math.log(problem.n)
    # A curve that turns round has a date that people want to know.
    steps = np.diff(wave.values) + np.repeat(
        rival.coefficients[:, -1], np.diff([1, *rival.breaks, problem.n])
    ) * np.diff(problem.rows[:, -2])
    is_steady = abs(steps.sum()) > 0.9 * np.abs(steps).sum()
    # Any path that wanders can be followed for a while by some wave.
    is_better = rival.criterion + price < fit.criterion and not is_walk(rival)
    return (wave, rest, rival) if is_better and (wave.is_cycle or is_steady) else None


def _without(problem: Problem, wave: Wave) -> Problem:
    rows = problem.rows.copy()
    rows[:, -1] -= wave.values
    return replace(problem, rows=rows)


def _best_wave(problem: Problem, breaks: Sequence[int]) -> tuple[Wave, float]:
    """The sinusoid that best fits what each regime's line leaves, and the share it explains."""
    time = problem.rows[:, -2]
    angle = 2 * np.pi * time / time[-1]
    stride = problem.n // _ROWS_FOR_A_PERIOD + 1
    thinned = problem.rows[::stride], angle[::stride], [-(-at // stride) for at in breaks]
    near = _REPEATS[_explained(*thinned, _REPEATS).argmax()] + _FINER
    shares = _explained(*thinned, near)
    repeats = float(near[shares.argmax()])
    columns = np.column_stack([np.sin(repeats * angle), np.cos(repeats * angle)])
    columns = _less_lines(columns, time, ())
    roots = np.sqrt(problem.weights)[:, None]
    rows = problem.rows * roots
    effects = fixed_effects(rows[:, -1], rows[:, :-1], columns * roots, breaks)
    return Wave(columns @ effects.coefficients, repeats), float(shares.max())


def _explained(rows: Floats, angle: Floats, breaks: Sequence[int], repeats: Floats) -> Floats:
    """For each number of repeats, the share of the variance that a sine and a cosine explain."""
    phases = np.outer(angle, repeats)
    rest, sines, cosines = (
        _less_lines(each, rows[:, -2], breaks)
        for each in (rows[:, -1:], np.sin(phases), np.cos(phases))
    )
    sines /= np.linalg.norm(sines, axis=0) + 1e-300
    cosines -= sines * (sines * cosines).sum(axis=0)
    cosines /= np.linalg.norm(cosines, axis=0) + 1e-300
    rest = rest[:, 0]
    return np.asarray(((rest @ sines) ** 2 + (rest @ cosines) ** 2) / (rest @ rest + 1e-300))


def _less_lines(columns: Floats, time: Floats, breaks: Sequence[int]) -> Floats:
    """What a line in each regime leaves of each column."""
    parts = []
    for rows in segments(breaks, len(time)):
        part, along = centred(columns[rows]), centred(time[rows])
        parts.append(part - np.outer(along, along @ part / (along @ along + 1e-300)))
    return np.concatenate(parts)
