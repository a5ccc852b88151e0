"""Chow's tests at several dates and in robust forms, and the test of a unit root."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.stattools import zivot_andrews

import offline
from benchmarks.alarms.noise import arma
from benchmarks.papers.perron_zhou import Design, cusum_rejections
from detectors.errors import InputError

ROWS = np.arange(120)


@pytest.mark.parametrize(("name", "covariance"), [("chow", "nonrobust"), ("chow-hc", "HC3")])
def test_several_dates_match_a_regression_on_dummies(name, covariance):
    x, noise = np.random.default_rng(0).normal(size=(2, 120))
    y, base = x + noise * (1 + (ROWS > 70)), sm.add_constant(x)
    design = np.hstack([base * (at <= ROWS)[:, None] for at in (0, 30, 80)])
    peer = sm.OLS(y, design).fit(cov_type=covariance).f_test(np.eye(6)[2:])
    ours = offline.test(y, x, tests=name, at=[80, 30])[name]
    assert (ours.statistic, ours.p_value) == pytest.approx((peer.fvalue, peer.pvalue))


def rejections(name, draw, at):
    generator = np.random.default_rng(1)
    batteries = (offline.test(draw(generator, 200), tests=name, at=at) for _ in range(300))
    return np.mean([each[name].rejects() for each in batteries])


@pytest.mark.parametrize("at", [50, [50, 120]])
def test_the_robust_form_holds_its_level_in_persistent_noise(at):
    assert rejections("chow", arma([0.7]), at) > 0.3
    assert rejections("chow-hac", arma([0.7]), at) < 0.09
    assert rejections("chow-hac", lambda g, n: g.normal(size=n) + (np.arange(n) >= 50), at) > 0.9


def test_the_variance_at_a_known_date_is_told_from_heavy_tails():
    assert rejections("chow-variance", lambda g, n: g.standard_t(6, n), 100) < 0.09
    assert rejections("chow-variance", lambda g, n: g.normal(0, np.repeat([1, 2], 100)), 100) > 0.95


def test_dates_too_close_together_are_refused():
    with pytest.raises(InputError, match="from each date to the next"):
        offline.test(np.sin(ROWS), tests="chow-hac", at=[40, 41])


def test_the_robust_cusum_of_squares_has_the_published_power():
    """Perron and Zhou's Table 5 has 0.645; a bandwidth from the null's residuals gives 0.60."""
    assert cusum_rejections(Design(rise=1.5, rows=100), 2000) == pytest.approx(0.645, abs=0.03)


def test_zivot_andrews_is_that_of_statsmodels():
    y = 8.0 * (ROWS >= 50) + np.random.default_rng(2).normal(size=120)
    ours = offline.test(y, tests="zivot-andrews", lags=3, trend=True, trim=0.2)["zivot-andrews"]
    peer = zivot_andrews(y, 0.2, 2, "ct", None)
    assert (ours.statistic, ours.p_value) == pytest.approx(peer[:2])
    assert (
        ours.position + 3 == peer[4] + 1
    )  # the lags take three rows, and its index is the old one
    with pytest.raises(InputError, match="no regressors"):
        offline.test(y, np.sin(ROWS), tests="zivot-andrews")


def test_breaks_in_a_random_walk_come_with_a_warning():
    generator, model = np.random.default_rng(3), {"lags": 1, "trend": True}
    walks = generator.normal(size=(40, 200)).cumsum(axis=1)
    datings = [offline.date(y, method="bai-perron", selection="sequential", **model) for y in walks]
    warned = ["unit root" in each.summary() for each in datings if each.breaks]
    assert len(warned) > 10
    assert np.mean(warned) > 0.9
    assert np.mean(["unit root" in offline.test(y, **model).summary() for y in walks]) > 0.9
    assert "unit root" not in offline.test(arma([0.6])(generator, 200), **model).summary()
