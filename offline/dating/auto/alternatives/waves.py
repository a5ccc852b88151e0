"""The rival model in which one sinusoid takes the place of many straight pieces.

Over a fraction of its period a sinusoid is a smooth curve, such as that of growth. Over a few
periods it is a cycle that was seen too seldom to stand out in a spectrum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.regression import fixed_effects
from offline.dating.auto.alternatives.persistence import confirmed, is_walk
from offline.dating.auto.segmentation.search import Problem
from offline.dating.auto.segmentation.selection import Segmentation, select
from offline.seasonal.sinusoid import find_sinusoid

_FEWEST_FOR_A_CYCLE = 1.3
# The share of the variance about one line that a wave must explain to be worth a search.
_WORTH_A_SEARCH = 0.5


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
    if rival.breaks:
        gaps = np.abs(np.diff(rest.response - rival.residuals))[np.array(rival.breaks) - 1]
        second = _best_wave(problem, np.compress(2 * gaps >= gaps.max(), rival.breaks).tolist())[0]
        refit = select(other := _without(problem, second))[0]
        if refit.criterion < rival.criterion:
            wave, rest, rival = second, other, refit
    # A period is picked from many, as a date is, and two coefficients come with it.
    penalty = fit.terms.break_penalty + 2 * math.log(problem.n)
    # Any path that wanders can be followed for a while by some wave.
    is_better = rival.criterion + penalty < fit.criterion and not is_walk(confirmed(rest, rival))
    return (wave, rest, rival) if is_better else None


def _without(problem: Problem, wave: Wave) -> Problem:
    rows = problem.rows.copy()
    rows[:, -1] -= wave.values
    return replace(problem, rows=rows)


def _best_wave(problem: Problem, breaks: Sequence[int]) -> tuple[Wave, float]:
    """The sinusoid that best fits what each regime's line leaves, and the share it explains."""
    columns, repeats, share = find_sinusoid(problem.rows[:, -1], problem.rows[:, -2], breaks)
    roots = np.sqrt(problem.weights)[:, None]
    rows = problem.rows * roots
    effects = fixed_effects(rows[:, -1], rows[:, :-1], columns * roots, breaks)
    return Wave(columns @ effects.coefficients, repeats), share
