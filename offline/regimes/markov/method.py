"""Fits a switching model, and dates its episodes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import require_count, require_share
from offline.core.inputs import Inputs
from offline.core.regression import segments
from offline.core.sample import Sample
from offline.regimes.estimates import normal_multiple
from offline.regimes.markov.diagnosis import diagnostic_notes, require_regimes
from offline.regimes.markov.no_switching import no_switching_test
from offline.regimes.markov.problem import build_problem
from offline.regimes.markov.reporting import estimates, in_order
from offline.regimes.markov.results import Episode, MarkovSwitching
from offline.regimes.markov.search import search


def fit_markov(
    sample: Sample,
    *,
    regimes: int = 2,
    switching: str | Sequence[str] | None = None,
    transition: Any = None,
    link: str = "logit",
    draws: int = 0,
    starts: int = 10,
    seed: int = 0,
    level: float = 0.95,
) -> MarkovSwitching:
    """Maximum likelihood, from the chain's steady state and given the first ``lags`` rows.

    ``switching`` names what differs between regimes, among mean, slopes, variance and dynamics;
    by default the first two. The log odds of each move are linear in the previous row's values of
    the ``transition`` columns, or with the ``link`` probit its normal score is. With ``draws``, a
    bootstrap tests whether one regime would do.
    """
    require_count("starts", starts, 1, 10_000)
    require_count("draws", draws, most=10_000)
    require_count("seed", seed)
    require_share("level", level)
    problem = build_problem(sample, regimes, switching, transition, link)
    model, data, rows = problem.model, problem.data, len(problem.index)
    best = search(model, starts, seed)
    best = best._replace(point=in_order(problem, best.point))
    filtered, smoothed = model.probabilities(best.point)
    require_regimes(sample, problem, best, smoothed)
    found = model.unpack(best.point)
    means = data.x[model.lags :] @ found.terms[:, : model.variance_term].T
    log_likelihood = best.log_likelihood - rows * math.log(data.scale)
    return MarkovSwitching(
        model="markov",
        sample=sample,
        index=problem.index,
        level=level,
        log_likelihood=log_likelihood,
        parameters=estimates(problem, best.point, normal_multiple(level)),
        notes=(*problem.notes, *diagnostic_notes(problem, best, smoothed)),
        switching=problem.switching,
        transitions=found.transitions(model.drivers.mean(axis=0)),
        filtered=filtered,
        smoothed=smoothed,
        fitted=(means * smoothed).sum(axis=1) * data.scale + data.offset[0],
        episodes=episodes_of(smoothed, problem.index, sample.inputs),
        no_switching=no_switching_test(model, best.log_likelihood, draws, starts, seed)
        if draws
        else None,
        aic=2 * model.size - 2 * log_likelihood,
        bic=model.size * math.log(rows) - 2 * log_likelihood,
    )


def episodes_of(smoothed: Floats, index: Integers, inputs: Inputs) -> tuple[Episode, ...]:
    """The runs of rows in which one regime is the most probable."""
    likeliest, episodes = smoothed.argmax(axis=1), []
    for run in segments((np.flatnonzero(np.diff(likeliest)) + 1).tolist(), len(likeliest)):
        regime = int(likeliest[run.start])
        first, last = int(index[run.start]), int(index[run.stop - 1])
        labels, chances = (inputs.labels[first], inputs.labels[last]), smoothed[run, regime]
        times, mean = (inputs.own_time(first), inputs.own_time(last)), float(chances.mean())
        episodes.append(Episode(regime, first, last, *labels, len(chances), mean, times))
    return tuple(episodes)
