"""Is one regime enough? The likelihood ratio of van Norden and Schaller, by a bootstrap.

With one regime the transitions mean nothing, so the ratio has no chi-square law.
"""

import numpy as np
from scipy.signal import lfilter, lfiltic

from detectors.numerics.compiled import Floats
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.progress import report
from offline.core.regression import least_squares
from offline.regimes.markov.likelihood import Parameters, SwitchingModel
from offline.regimes.markov.search import search
from offline.regimes.numerics import maximise


def no_switching_test(
    model: SwitchingModel, log_likelihood: float, draws: int, starts: int, seed: int
) -> HypothesisTest:
    """Each draw is a series from the fit with one regime, searched as the real one was."""
    (terms, null), k, lags = _one_regime(model), model.variance_term, model.lags
    mean, polynomial = model.x @ terms[:k], np.append(1.0, -terms[k + 1 :])
    first = (model.y - mean)[:lags]
    statistic, generator, beyond = (
        max(2 * (log_likelihood - null), 0.0),
        np.random.default_rng(seed),
        0,
    )
    for done in range(draws):
        shocks = generator.normal(0, np.exp(terms[k] / 2), len(mean) - lags)
        if lags:
            shocks = lfilter([1.0], polynomial, shocks, zi=lfiltic([1.0], polynomial, first[::-1]))[
                0
            ]
        drawn = model.of_series(mean + np.append(first, shocks))
        beyond += (
            2 * (search(drawn, starts, seed).log_likelihood - _one_regime(drawn)[1]) >= statistic
        )
        report((done + 1) / draws)
    return HypothesisTest("no switching", statistic, (beyond + 1) / (draws + 1))


def _one_regime(model: SwitchingModel) -> tuple[Floats, float]:
    """The terms that all regimes would share, and their log-likelihood."""
    logits = np.zeros((model.regimes, model.regimes, model.drivers.shape[1]))

    def log_likelihood(terms: Floats) -> float:
        return model.log_likelihood(
            model.pack(Parameters(logits, np.tile(terms, (model.regimes, 1))))
        )

    fit = least_squares(model.y, model.x)
    start = np.concatenate(
        [fit.coefficients, [np.log(fit.rss / len(model.y))], np.zeros(model.lags)]
    )
    best = maximise(log_likelihood, start, [(None, None)] * len(start))
    return best.point, best.log_likelihood
