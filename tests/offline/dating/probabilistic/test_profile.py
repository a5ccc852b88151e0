import numpy as np
import pytest
from scipy import optimize, stats

from detectors.errors import InputError
from offline.dating.probabilistic.coverage import coverage_interval, normalise
from offline.dating.probabilistic.profile import split_log_likelihood, stable_log_likelihood

CHANGES = ["variance", "coefficients", "both"]


def regression(rows=60, ratio=4.0):
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(rows), rng.normal(size=rows)])
    noise = rng.normal(size=rows) * np.where(np.arange(rows) < 35, 1.0, ratio)
    return x @ [2.0, -1.0] + noise, x


def residuals(y, x):
    return y - x @ np.linalg.lstsq(x, y)[0]


def density(errors):
    return stats.norm.logpdf(errors, scale=np.sqrt(np.mean(errors**2))).sum()


def test_coefficient_changes_equal_separate_regressions():
    y, x = regression()
    both = split_log_likelihood(y, x, "both", 6)
    coefficients = split_log_likelihood(y, x, "coefficients", 6)
    assert np.flatnonzero(np.isfinite(both)).tolist() == list(range(6, 55))
    for split in range(6, 55):
        sides = residuals(y[:split], x[:split]), residuals(y[split:], x[split:])
        assert both[split] == pytest.approx(density(sides[0]) + density(sides[1]))
        assert coefficients[split] == pytest.approx(density(np.concatenate(sides)))
    assert stable_log_likelihood(y, x) == pytest.approx(density(residuals(y, x)))


@pytest.mark.parametrize("ratio", [0.01, 3.0])
def test_variance_probabilities_match_numerical_maximisation(ratio):
    y, x = regression(ratio=ratio)
    exact = np.full(60, -np.inf)
    for split in range(20, 45):

        def loss(coefficients, split=split):
            errors = np.split(y - x @ coefficients, [split])
            return sum(len(e) * (np.log(2 * np.pi * np.mean(e**2)) + 1) / 2 for e in errors)

        exact[split] = -optimize.minimize(loss, [2.0, -1.0]).fun
    curve = split_log_likelihood(y, x, "variance", 6)
    assert curve.max() == pytest.approx(exact.max(), abs=1e-5)
    assert normalise(curve) == pytest.approx(normalise(exact), abs=0.01)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("level", [0.0, 0.1, 1e9])
def test_a_constant_series_favours_no_date(change, level):
    y, x = np.full(50, level), np.ones((50, 1))
    curve = split_log_likelihood(y, x, change, 5)
    assert curve[5:46] == pytest.approx(stable_log_likelihood(y, x))


@pytest.mark.parametrize("change", ["coefficients", "both"])
def test_a_step_between_constants_is_certain(change):
    y = np.repeat([5.0, 6.0], [70, 30])
    probabilities = normalise(split_log_likelihood(y, np.ones((100, 1)), change, 5))
    assert coverage_interval(probabilities, 0.95) == (70, 70)


def test_a_run_of_zero_counts_gains_less_than_the_bic_of_a_break():
    y, x = np.random.default_rng(0).poisson(0.1, 300).astype(float), np.ones((300, 1))
    y[:15] = 0.0
    gain = split_log_likelihood(y, x, "both", 5)[15] - stable_log_likelihood(y, x)
    assert 2 * gain < 3 * np.log(300)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1.0), (0.0, 1e-9)])
def test_units_do_not_matter(change, offset, scale):
    y, x = regression()
    moved = normalise(split_log_likelihood(offset + scale * y, x, change, 6))
    assert moved == pytest.approx(normalise(split_log_likelihood(y, x, change, 6)), abs=1e-5)


@pytest.mark.parametrize("change", CHANGES)
def test_too_few_rows_allow_no_date(change):
    curve = split_log_likelihood(np.arange(5.0), np.ones((5, 1)), change, 3)
    with pytest.raises(InputError, match="enough rows"):
        normalise(curve)


def test_an_interval_is_the_narrowest_with_small_enough_tails():
    for probabilities in np.random.default_rng(0).dirichlet(np.full(30, 0.3), 50):
        first, last = coverage_interval(probabilities, 0.9)
        assert probabilities[:first].sum() <= 0.05 < probabilities[: first + 1].sum()
        assert probabilities[last + 1 :].sum() <= 0.05 < probabilities[last:].sum()
