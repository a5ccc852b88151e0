"""Each incremental statistic against its whole-sample formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import breaks_hansen

from detectors import recursive_residuals
from detectors.calibration.budget import make_plan, share_budget
from detectors.limits import WINDOW
from detectors.numerics.robust_scale import centre_and_spread
from detectors.online.dependence import LEVEL, VARIANCE, threshold_factor
from detectors.online.residuals import recursive_residual
from detectors.online.scores import BINS, expected_score, rank_and_count
from detectors.online.state import allocate
from detectors.online.watching import observe
from detectors.registry import NAMES
from detectors.statistics.cusum import SHIFTS, update_cusum
from detectors.statistics.cusumsq import RATIOS, update_cusumsq
from detectors.statistics.stability import stability_statistics

NYBLOM, HANSEN = NAMES.index("nyblom"), NAMES.index("hansen")
seeds = st.integers(0, 2**32)
scores = st.lists(st.floats(-4, 4), min_size=1, max_size=60).map(np.array)


def best_ending_sum(log_ratios):
    return max(0.0, *(log_ratios[start:].sum() for start in range(len(log_ratios))))


def nyblom_formula(y, x):
    errors = OLS(y, x).fit().resid
    sums = (x * errors[:, None]).cumsum(axis=0)
    return np.trace(np.linalg.solve(x.T @ x, sums.T @ sums)) / (errors @ errors)


def hansen_individual_formula(y, x):
    errors = OLS(y, x).fit().resid
    terms = np.column_stack([x * errors[:, None], errors**2 - (errors**2).mean()])
    return (terms.cumsum(axis=0) ** 2).sum(axis=0) / (len(y) * (terms**2).sum(axis=0))


def plain_state(lags=0, trend=False, regressors=0, noise=1.0):
    watchers = allocate(1, lags, regressors)
    state = watchers.states[0]
    state["lags"], state["trend"], state["span"] = lags, trend, 1.0
    state["noise"] = state["spread"] = noise
    return state, watchers.factors[0], watchers.vectors[0], watchers.windows[0]


@given(scores)
def test_cusum_is_the_best_likelihood_ratio_over_all_starts(z):
    sums = np.zeros(len(SHIFTS))
    statistic = [update_cusum(sums, score) for score in z][-1]
    ratios = [stats.norm.logpdf(z, loc=shift) - stats.norm.logpdf(z) for shift in SHIFTS]
    assert statistic == pytest.approx(max(map(best_ending_sum, ratios)), abs=1e-9)


@given(scores)
def test_cusumsq_is_the_best_likelihood_ratio_over_all_starts(z):
    sums = np.zeros(len(RATIOS))
    statistic = [update_cusumsq(sums, score**2) for score in z][-1]
    ratios = [stats.norm.logpdf(z, scale=ratio) - stats.norm.logpdf(z) for ratio in RATIOS]
    assert statistic == pytest.approx(max(map(best_ending_sum, ratios)), abs=1e-9)


@given(seeds, st.integers(0, 4))
def test_nyblom_and_hansen_equal_their_formulas(seed, regressors):
    generator = np.random.default_rng(seed)
    x = np.column_stack([np.ones(80), generator.normal(size=(80, regressors))])
    y, individual = generator.standard_t(4, 80), np.empty(regressors + 2)
    nyblom, joint = stability_statistics(np.vstack([x.T, y]).copy(), individual)
    assert nyblom == pytest.approx(nyblom_formula(y, x))
    assert joint == pytest.approx(breaks_hansen(OLS(y, x).fit())[0])
    np.testing.assert_allclose(individual, hansen_individual_formula(y, x))


@given(seeds, st.integers(4, 9))
def test_the_rolling_tests_equal_the_formulas_on_their_window(seed, strides):
    plan = make_plan(share_budget(10_000, NAMES), 0, False, 0)
    state, *arrays = plain_state()
    z = []
    for value in np.random.default_rng(seed).normal(size=50 * strides + 1):
        observe(plan, state, *arrays, 0.0, value, 1.0, np.empty(0), True)
        z.append(state["score"])
    y, x = np.array(z[-WINDOW:]), np.column_stack([np.ones(WINDOW), z[-WINDOW - 1 : -1]])
    hansen = max(
        breaks_hansen(OLS(y, x).fit())[0] / plan["thresholds"][HANSEN],
        hansen_individual_formula(y, x).max() / plan["second_thresholds"][HANSEN],
    )
    nyblom = nyblom_formula(y, x) / plan["thresholds"][NYBLOM]
    factors = [threshold_factor(state, kind) for kind in (LEVEL, VARIANCE)]
    measured = state["ratios"][[NYBLOM, HANSEN]] * [factors[0], max(factors)]
    assert measured == pytest.approx([nyblom, hansen], rel=1e-5)


@given(seeds, st.integers(0, 3), st.booleans(), st.integers(1, 2))
def test_without_outliers_the_live_residual_is_the_recursive_residual(seed, lags, trend, width):
    generator = np.random.default_rng(seed)
    y, x = generator.normal(size=60), generator.normal(size=(60, width))
    state, factor, vectors, _ = plain_state(lags, trend, width, noise=1e6)
    live = [
        recursive_residual(state, factor, vectors, float(t), y[t], 1.0, x[t]) for t in range(60)
    ]
    np.testing.assert_allclose(live, recursive_residuals(y, x, lags=lags, trend=trend), atol=1e-7)


@given(st.lists(st.integers(-12, 12), min_size=1, max_size=80))
def test_the_histogram_gives_exact_sequential_ranks_for_values_in_distinct_bins(quarters):
    values, cumulative = np.array(quarters) / 4, np.zeros(BINS, np.uint16)
    for t, value in enumerate(values):
        so_far = values[: t + 1]
        expected = (so_far < value).mean(), (so_far <= value).mean()
        assert rank_and_count(cumulative, value) == pytest.approx(expected)


@given(st.integers(0, 199), st.integers(1, 200))
def test_a_tied_score_is_the_mean_of_a_truncated_normal(below, tied):
    low, high = below / 200, min(below + tied, 200) / 200
    law = stats.truncnorm(*stats.norm.ppf([low, high]))
    assert expected_score(low, high) == pytest.approx((law.mean(), law.moment(2)), abs=2e-3)


@given(st.lists(st.integers(-3, 3).map(float) | st.floats(-9, 9), min_size=1, max_size=128))
def test_the_robust_centre_and_spread_are_order_statistics(values):
    centre, spread = centre_and_spread(np.array(values))
    assert centre == sorted(values)[len(values) // 2]
    distances = np.sort(np.abs(np.array(values) - centre))
    far = distances[int(0.9 * (len(values) - 1) + 0.5)]
    assert spread == pytest.approx(far / stats.norm.ppf(0.95) or distances.mean())
