import numpy as np
import pytest
from scipy import signal, special, stats

import offline
from detectors.errors import InputError
from offline.dating.bayesian.diagnostics import effective_draws, split_r_hat


def integrate(y, x, dates):
    """The posterior by quadrature over the precision, with y's normal law written out in full."""
    z, u = (y - y.mean()) / y.std(), (x - x.mean()) / x.std()
    base = np.column_stack([np.ones(len(y)), u])
    rate = 0.001 * np.linalg.lstsq(base, z)[1][0] / len(y)
    precisions = np.geomspace(0.05, 100, 60)
    prior = stats.gamma.logpdf(precisions, 0.001, scale=1 / rate) + np.log(precisions)

    def given(design):
        laws = [100 * design @ design.T + np.eye(len(y)) / each for each in precisions]
        density = [-(np.linalg.slogdet(law)[1] + z @ np.linalg.solve(law, z)) / 2 for law in laws]
        return prior + density, [100 * design[:, -1] @ np.linalg.solve(law, z) for law in laws]

    after = [(np.arange(len(y)) >= date)[:, None] for date in dates]
    joint, shifts = map(
        np.array, zip(*(given(np.hstack([base, base * a])) for a in after), strict=True)
    )
    weights = special.softmax(joint)
    odds = special.logsumexp(joint) - np.log(len(dates)) - special.logsumexp(given(base)[0])
    return weights.sum(axis=1), (weights * shifts).sum() * y.std() / x.std(), odds / np.log(10)


@pytest.mark.parametrize("slope_shift", [0.0, 1.5])
def test_the_sampler_agrees_with_numerical_integration(slope_shift):
    rng = np.random.default_rng(0)
    x = rng.normal(3, 2, size=30)
    y = 10 + x + slope_shift * (x - 3) / 2 * (np.arange(30) >= 17) + rng.normal(size=30)
    probabilities, shift, odds = integrate(y, x, range(4, 27))
    result = offline.date(y, {"x": x}, method="bayesian", breaks=1, draws=24_000)
    error = result.shifts["x"].sd / np.sqrt(result.convergence.effective_draws)
    assert result.convergence.converged
    assert result.probabilities[0][4:27] == pytest.approx(probabilities, abs=0.01)
    assert result.shifts["x"].mean == pytest.approx(shift, abs=4 * error)
    assert result.log10_bayes_factor == pytest.approx(odds, abs=0.1)
    before, after = (regime.coefficients["x"] for regime in result.regimes)
    assert after - before == pytest.approx(result.shifts["x"].mean)


def test_two_distant_dates_share_the_posterior_as_symmetry_demands():
    half = np.random.default_rng(0).normal(size=450) + np.repeat([0.0, 5.0], [300, 150])
    result = offline.date(np.concatenate([half, half[::-1]]), method="bayesian", breaks=1)
    assert result.probabilities[0][:450].sum() == pytest.approx(0.5, abs=0.03)
    assert result.convergence.converged


def test_the_seed_decides_the_draws():
    y = np.random.default_rng(0).normal(size=60) + np.repeat([0.0, 2.0], 30)
    first, again, other = (
        offline.date(y, method="bayesian", draws=200, seed=seed).to_dict() for seed in (1, 1, 2)
    )
    assert first == again
    assert first["shifts"] != other["shifts"]
    assert not first["convergence"]["converged"]


def test_noise_favours_no_break():
    result = offline.date(np.random.default_rng(0).normal(size=200), method="bayesian", draws=800)
    assert result.verdict == "no-break"
    assert result.log10_bayes_factor < 0


def test_the_diagnostics_know_an_autoregression_and_chains_that_disagree():
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(5000, 8)), axis=0)
    assert effective_draws(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.15)
    assert split_r_hat(draws) < 1.01
    assert split_r_hat(draws + np.arange(8)) > 1.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"breaks": 2}, "one break"), ({"draws": 5}, "draws"), ({"seed": -1}, "seed")],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.date(np.arange(50.0), method="bayesian", **options)
