import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.papers.bai_perron_critical import differences
from benchmarks.tables import break_tests
from offline.dating.partition import optimal_partitions
from offline.limits import multiple, single
from offline.limits.argmax import argmax_quantile, argmax_tail
from offline.limits.roots import invert_tail
from offline.limits.simulated import critical_value, tail_probability


@pytest.mark.parametrize("law", ["supf", "udmax", "wdmax"])
def test_critical_values_are_within_3_percent_of_the_published(shared, law):
    assert np.abs(differences(shared / "reference/critical", law)).max() < 0.03


def test_sequential_critical_values_differ_only_by_the_published_tables_noise(shared):
    """Bai and Perron read them up to the 99.5% point of 10,000 draws: a standard error of 2%."""
    gaps = differences(shared / "reference/critical", "seq").reshape(-1, 10)
    assert np.abs(gaps[:, :2]).max() < 0.03
    assert abs(gaps.mean()) < 0.005
    assert np.abs(gaps).max() < 3 * 0.02


def test_the_simulation_solves_the_same_problem_as_the_dating():
    walk = break_tests.walks(np.random.default_rng(0), 1)
    gains = break_tests.best_gains(walk, np.array([1]), np.array([100]))[0, 0]
    rss = optimal_partitions(np.diff(walk[0]).astype(float), np.ones((1000, 1)), 9, 100).rss
    np.testing.assert_allclose(gains, rss[0] - rss[1:], atol=1e-3)


def imhof_tail(x, dimension):
    """The integral of a squared bridge is a sum of chi-squares with weights 1 / (j pi)^2."""
    weights = 1 / (np.arange(1, 400) * np.pi) ** 2
    x -= dimension * (1 / 6 - weights.sum())
    u = np.linspace(1e-6, 3_000, 12_000)
    angle = dimension / 2 * np.arctan(np.outer(u, weights)).sum(axis=1) - x * u / 2
    size = np.exp(-dimension / 4 * np.log1p(np.outer(u, weights) ** 2).sum(axis=1))
    return 0.5 + integrate.simpson(np.sin(angle) * size / u, x=u) / np.pi


@pytest.mark.parametrize(("x", "dimension"), [(0.47, 1), (0.3, 3), (1.5, 4), (3.2, 13), (11.5, 60)])
def test_nyblom_p_values_equal_numerical_inversion(x, dimension):
    assert single.nyblom_p_value(x, dimension) == pytest.approx(imhof_tail(x, dimension), rel=0.06)


@pytest.mark.parametrize(("dimension", "trim"), [(1, 0.15), (4, 0.07), (13, 0.22), (25, 0.15)])
def test_the_simulated_sup_f_law_is_near_the_analytic_tail(dimension, trim):
    """The simulation's 1,000 steps miss the top of a continuous path by a few percent."""
    analytic = invert_tail(lambda c: single.analytic_sup_tail(c, dimension, trim), 0.01)
    assert 0.95 < critical_value(0.01, multiple.sup_f_roots(dimension, trim)) / analytic <= 1


@pytest.mark.parametrize("trend", [0, 2])
@pytest.mark.parametrize("trim", [0.01, 0.15, 0.45, 0.5])
@pytest.mark.parametrize("dimension", [3, 10])
def test_the_analytic_tail_is_a_falling_probability(dimension, trim, trend):
    tail = [single.analytic_sup_tail(c, dimension, trim, trend) for c in np.linspace(0, 80, 400)]
    assert tail[0] == 1
    assert np.all(np.diff(tail) <= 1e-12)
    assert 0 < tail[-1] < 1e-8


@pytest.mark.parametrize("breaks", [1, 2, 5, 9])
def test_with_no_choice_of_dates_the_law_is_chi_square(breaks):
    statistic = stats.chi2.isf(0.04, 2 * breaks) / breaks
    p_value = multiple.sup_f_p_value(statistic, 2, 1 / (breaks + 1), breaks)
    assert p_value == pytest.approx(0.04, abs=5e-4)


@pytest.mark.parametrize("dimension", [1, 12, 70])
@pytest.mark.parametrize("breaks", [1, 2, 4, 9])
def test_every_interpolated_law_is_a_distribution(breaks, dimension):
    for trim in np.linspace(0.03, 1 / (breaks + 1), 9):
        laws = [
            multiple.double_max_roots(law, dimension, trim, breaks) for law in ("udmax", "wdmax")
        ]
        for roots in [multiple.sup_f_roots(dimension, trim, breaks), *laws]:
            assert np.all(np.diff(roots) > 0)
            tail = [tail_probability(x, roots) for x in np.linspace(0, 300, 50)]
            assert np.all(np.diff(tail) <= 0)


def test_the_date_law_has_bais_quantiles():
    assert argmax_quantile(0.05, 1.0) == pytest.approx(7.687, abs=1e-3)
    assert argmax_quantile(0.025, 1.0) == pytest.approx(11.033, abs=1e-3)


@pytest.mark.parametrize("rival", [1e-3, 0.2, 1, 7, 1e3])
def test_the_peak_is_on_one_side_or_the_other(rival):
    assert argmax_tail(0, rival) + argmax_tail(0, 1 / rival) == pytest.approx(1)
