"""The compiled search against generalised least squares and brute force."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.stattools import acovf

from benchmarks.alarms.noise import arma
from detectors.numerics.long_run import remaining_memory
from offline.dating.auto.segmentation.search import (
    Problem,
    Terms,
    optimal_among,
    optimal_breaks,
    regime_factors,
    split_gains,
)
from offline.dating.auto.segmentation.selection import regress, terms_for


def problem_of(values, *regressors, shortest=3):
    n = len(values)
    rows = np.column_stack([np.ones(n), *regressors, np.arange(n), values])
    return Problem(rows, np.ones(n), shortest, 1e-20)


def generalised_fit(rows, terms):
    """The cost and the coefficients of one regime, from the AR(1) covariance matrix itself."""
    covariance = toeplitz(terms.rho ** np.arange(len(rows))) / (1 - terms.rho**2)
    white = np.linalg.solve(np.linalg.cholesky(covariance), rows)
    fits = []
    for x, penalty in ((white[:, :-2], 0.0), (white[:, :-1], terms.slope_penalty)):
        coefficients = np.linalg.lstsq(x, white[:, -1])[0]
        cost = np.sum((white[:, -1] - x @ coefficients) ** 2) / terms.variance + penalty
        fits.append((cost, [*coefficients, 0.0][: rows.shape[1] - 1]))
    return min(fits)


@pytest.mark.parametrize("rho", [0.0, 0.6])
@pytest.mark.parametrize("seed", range(12))
def test_search_equals_brute_force(seed, rho):
    generator, n = np.random.default_rng(seed), 16
    values = generator.normal(size=n) + 3 * generator.normal(size=4).repeat(4)
    problem = problem_of(values, *generator.normal(size=(seed % 2, n)))
    terms = Terms(rho, 0.8, break_penalty=3.0, slope_penalty=2.0)
    costs = {
        (start, stop): generalised_fit(problem.rows[start:stop], terms)[0]
        for start in range(n)
        for stop in range(start + 3, n + 1)
    }

    def total(breaks):
        regimes = pairwise([0, *breaks, n])
        return sum(costs.get(ends, np.inf) + terms.break_penalty for ends in regimes)

    every = [each for count in range(5) for each in combinations(range(3, n - 2), count)]
    assert total(optimal_breaks(problem, terms)) == pytest.approx(min(map(total, every)))
    offered = [4, 7, 8, 12]
    allowed = [each for each in every if set(each) <= set(offered)]
    assert total(optimal_among(problem, terms, offered)) == pytest.approx(min(map(total, allowed)))


def test_gains_and_coefficients_equal_generalised_least_squares():
    generator = np.random.default_rng(1)
    values = arma([0.7])(generator, 40) + np.maximum(np.arange(40) - 20, 0)
    problem, terms = problem_of(values, generator.normal(size=40)), Terms(0.7, 1.3, 10.0, 5.0)
    whole, before, after = (
        generalised_fit(problem.rows[rows], terms) for rows in (np.s_[5:], np.s_[5:20], np.s_[20:])
    )
    assert split_gains(problem, terms, 5, 40)[15] == pytest.approx(whole[0] - before[0] - after[0])
    coefficients = regress(problem, terms, [5, 20])[0]
    np.testing.assert_allclose(coefficients[1:], [before[1], after[1]], atol=1e-9)
    assert coefficients[1, -1] == 0 != coefficients[2, -1]


@pytest.mark.parametrize("rho", [0.0, 0.6, 0.999])
@pytest.mark.parametrize("step", [0.0, 1.0])
@pytest.mark.parametrize("sd", [1.0, 1e-7])
def test_the_path_without_regressors_equals_rotations(rho, step, sd):
    generator, n = np.random.default_rng(4), 300
    time = 5 + step * generator.uniform(0.5, 2, n).cumsum()
    rows = np.column_stack([np.ones(n), time, 3 * time + sd * generator.normal(size=n)])
    quick = Problem(rows, generator.uniform(0.1, 9, n), 3, 1e-20)
    # A regressor of zeros changes nothing but the path that is taken.
    general, terms = replace(quick, rows=np.insert(rows, 1, 0, axis=1)), Terms(rho, sd**2, 9, 5)
    expected = np.delete(np.delete(regime_factors(general, terms, [2, 90]), 1, 1), 1, 2)
    found = regime_factors(quick, terms, [2, 90])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6 * sd**2)
    gains = [split_gains(each, terms, 10, n) for each in (quick, general)]
    np.testing.assert_allclose(*gains, atol=1e-3)


def test_long_search_finds_the_breaks_of_the_exact_one():
    generator = np.random.default_rng(2)
    levels = np.repeat([0, 1, 5, 1, -1, 0.0], [701, 333, 7, 1200, 90, 669])
    problem = problem_of(levels + generator.normal(size=3000), shortest=4)
    terms = terms_for(problem, 0.0, 1.0)
    exact = optimal_among(problem, terms, np.arange(3000), capacity=3000)
    assert len(exact) == 5
    assert optimal_breaks(problem, terms) == exact


def test_long_run_variance_equals_yule_walker():
    noise = arma([0.4, 0.3])(np.random.default_rng(3), 40_000)
    long_run = remaining_memory(noise, 0.0)[1]
    covariances = acovf(noise, demean=False, nlag=2)
    weights = np.linalg.solve(toeplitz(covariances[:2]), covariances[1:])
    expected = (covariances[0] - weights @ covariances[1:]) / (1 - weights.sum()) ** 2
    assert long_run == pytest.approx(expected)
    assert long_run == pytest.approx(1 / 0.3**2, rel=0.1)
