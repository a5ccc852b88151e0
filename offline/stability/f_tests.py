"""Sup-, ave- and exp-F: one break at an unknown date (Andrews, 1993; Andrews and Ploberger, 1994).

As in strucchange, F is not divided by the number of coefficients. The robust forms are score
tests, with the covariance taken from the stable fit: a Wald form must estimate it on the few rows
beside an early or late date, and then rejects far too often.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import logsumexp

from detectors.numerics.compiled import Floats
from detectors.numerics.long_run import andrews_bandwidth, quadratic_spectral
from offline.core.regression import fixed_effects
from offline.limits.simulated import critical_value, tail_probability
from offline.limits.single import f_roots, log_odds_span, trend_factor
from offline.stability.problem import Problem
from offline.stability.results import Process, StabilityTest
from offline.stability.split_scores import drawn_gains, split_roots, split_scores

FUNCTIONALS = ("sup", "ave", "exp")
# Each form's suffix to the name, and what it allows for.
FORMS = {
    "": "",
    "-hc": ", any variance",
    "-hac": ", autocorrelated errors",
    "-bootstrap": ", any regressors",
    "-wild": ", any regressors and variance",
}
_LOOKS_FOR = {"sup": "one break", "ave": "small or gradual changes", "exp": "one break, on average"}
# The bootstrap holds this many numbers at a time.
_BATCH = 2_000_000
# Beyond this many rows, White's score statistic is close to its limit law.
_MOST_FLIPPED = 10_000


def f_tests(problem: Problem, form: str) -> Iterator[StabilityTest]:
    """The three tests of one form, which share their sequence and their bootstrap."""
    sequence = {"-hc": _white_sequence, "-hac": _hac_sequence}.get(form, _f_sequence)(problem)
    statistics = _functionals(sequence)
    drawn = _drawn(problem, form)
    for i, functional in enumerate(FUNCTIONALS):
        statistic = max(float(statistics[i]), 0.0)
        if drawn is None:
            roots = _limit(problem, functional)
            p_value, bound = tail_probability(statistic, roots), critical_value(0.05, roots)
        else:
            p_value = float(1 + (drawn[i] >= statistic).sum()) / (1 + problem.draws)
            bound = float(np.quantile(drawn[i], 0.95))
        pointing = functional == "sup" and statistic > 0
        yield StabilityTest(
            f"{functional}-f{form}",
            statistic,
            p_value if statistic else 1.0,
            _LOOKS_FOR[functional] + FORMS[form],
            problem.first + int(sequence.argmax()) if pointing else None,
            Process(problem.first, sequence, bound if functional == "sup" else None),
        )


def _functionals(sequence: Floats) -> Floats:
    """Sup, ave and exp down the first axis."""
    exponential = logsumexp(sequence / 2, axis=0) - np.log(len(sequence))
    return np.array(
        [sequence.max(axis=0), sequence.mean(axis=0), exponential * sequence.any(axis=0)]
    )


def _limit(problem: Problem, functional: str) -> Floats:
    n, dimension = problem.sample.n, problem.changing.shape[1]
    span = log_odds_span(problem.first / n, problem.last / n)
    return f_roots(
        functional, dimension, span * trend_factor(dimension, problem.sample.trend_degree)
    )


def _f_sequence(problem: Problem) -> Floats:
    gains = problem.gains[problem.candidates]
    return gains * problem.freedom / np.maximum(problem.stable.rss - gains, problem.floor)


def _break_residuals(problem: Problem) -> Floats:
    """The residuals with the best single break."""
    best = problem.first + int(problem.gains[problem.candidates].argmax())
    return fixed_effects(
        problem.residuals, problem.sample.x, problem.sample.fixed, [best]
    ).residuals


def _unit_residuals(problem: Problem) -> Floats:
    return problem.residuals / float(problem.residuals.std() or 1.0)


def _white_sequence(problem: Problem) -> Floats:
    residuals = _unit_residuals(problem)
    scores = split_scores(problem.changing, problem.stable.basis, residuals, residuals**2)
    return np.asarray((scores[problem.candidates] ** 2).sum(axis=1))


def _hac_sequence(problem: Problem) -> Floats:
    # A break makes the stable fit's residuals look persistent. A bandwidth chosen from them would
    # grow with the break and hide it, so it comes from the fit with a break (Kejriwal, 2009).
    changing, residuals = problem.changing, problem.residuals
    bandwidth = andrews_bandwidth(changing * _break_residuals(problem)[:, None])
    long_run = quadratic_spectral(changing * residuals[:, None], bandwidth) * len(residuals)
    scores = split_scores(changing, problem.stable.basis, residuals)[problem.candidates]
    sequence = (scores @ np.linalg.pinv(long_run) * scores).sum(axis=1)
    # The covariance rests on about n / bandwidth frequencies, and the break's is among them. That
    # gives the statistic a beta law, with a thin tail; this is the first-order way to chi-square.
    dimension = changing.shape[1]
    frequencies = max(len(residuals) / max(bandwidth, 1.0), dimension + 2)
    return np.asarray(sequence * (1 + (sequence - dimension - 2) / (2 * frequencies)))


def _drawn(problem: Problem, form: str) -> Floats | None:
    """Each functional's value in each draw; None if the form has its limit law instead."""
    if form in ("-bootstrap", "-wild"):
        return _fixed_regressor_bootstrap(problem, wild=form == "-wild")
    return _flip_signs(problem) if form == "-hc" and problem.sample.n <= _MOST_FLIPPED else None


def _fixed_regressor_bootstrap(problem: Problem, *, wild: bool) -> Floats:
    """Hansen's (2000)."""
    rng, n = np.random.default_rng(problem.seed), problem.sample.n
    size = _break_residuals(problem) if wild else np.ones(n)
    size = size / size.std() if size.std() else np.ones(n)
    drawn = [
        _functionals(gains * problem.freedom / np.maximum(rss - gains, 1e-12 * rss))
        for gains, rss in _gains(problem, lambda count: rng.standard_normal((count, n)) * size)
    ]
    return np.hstack(drawn)


def _flip_signs(problem: Problem) -> Floats:
    """White's score statistics for the same residuals with random signs.

    A few large scores make up much of their own covariance, which keeps the statistic from being
    as large as its limit law expects. The flipped ones are held down in the same way.
    """
    rng, residuals = np.random.default_rng(problem.seed), _unit_residuals(problem)

    def errors(count: int) -> Floats:
        return np.asarray(rng.choice([-1.0, 1.0], (count, len(residuals))) * residuals)

    return np.hstack([_functionals(gains) for gains, _ in _gains(problem, errors, residuals**2)])


def _gains(
    problem: Problem, errors: Callable[[int], Floats], weights: Floats | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """For batches of drawn errors: the squared scores by date and draw, and each draw's RSS."""
    changing, whole = problem.changing, problem.stable.basis
    dates = slice(problem.first - 1, problem.last)
    roots = np.concatenate(list(split_roots(changing, whole, weights)))[dates]
    batch = max(_BATCH // changing.size, 1)
    for done in range(0, problem.draws, batch):
        drawn = errors(min(batch, problem.draws - done)).T
        yield drawn_gains(changing, whole, roots, dates, drawn)
