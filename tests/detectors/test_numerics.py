"""The shared estimators, against statsmodels and plain statements of their formulas."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import WLS
from statsmodels.tsa.stattools import acf, acovf

from detectors.numerics import autoregression, long_run, medians, products, spikes

SERIES = lfilter([1.0], [1.0, -0.6], np.random.default_rng(0).normal(size=500)) + 3


def test_autocorrelation_and_lagged_products_match_statsmodels():
    assert autoregression.autocorrelation(SERIES) == pytest.approx(acf(SERIES)[1])
    expected = acovf(SERIES, demean=False)[:4]
    assert autoregression.lagged_products(SERIES, range(4)) / 500 == pytest.approx(expected)
    assert autoregression.lag_one_correlation(SERIES) == pytest.approx(expected[1] / expected[0])
    assert autoregression.autocorrelation(np.ones(9)) == 0.0


def test_the_lag_one_slope_is_weighted_least_squares():
    past, present, weights = SERIES[:-1], SERIES[1:], np.linspace(0.1, 5, 499)
    expected = WLS(present, past, weights).fit().params[0]
    assert autoregression.lag_one_slope(past, present, weights) == pytest.approx(expected)


def test_a_long_run_variance_is_the_sum_of_all_autocovariances():
    correlations = (0.6 ** np.abs(np.arange(-200, 201))).sum()
    assert long_run.variance_inflation(0.6) == pytest.approx(correlations)
    assert long_run.autoregressive_variance(1 - 0.6**2, 0.6) == pytest.approx(correlations)


def test_overlapping_batches_are_moving_sums():
    sums = np.convolve(SERIES - SERIES.mean(), np.ones(20), "valid")[1:]
    found = long_run.overlapping_batch_variance(SERIES, SERIES.mean(), 20)
    assert found == pytest.approx(np.mean(sums**2) / 20 * 500 / 480)


def test_winsorising_moves_only_the_spike():
    values = np.append(np.linspace(-1, 1, 99), 1e6)
    clipped = spikes.winsorised(values)
    assert (clipped[:-1] == values[:-1]).all()
    assert 1 < clipped[-1] < 3


def test_the_estimators_load_no_more_of_scipy_than_numba_does():
    program = (
        "import sys, detectors.numerics.long_run, detectors.numerics.spikes;"
        "sys.exit(bool({'scipy.ndimage', 'scipy.special', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def long_series(n):
    noise, steps = np.random.default_rng(n).normal(size=n), np.arange(float(n))
    # Its extremes are where the sample is taken, so the first guess at a rank is wrong.
    misleading = noise.copy()
    misleading[(medians._PROBES * n).astype(int)] += 100
    return noise, steps, -steps, steps % 7, np.ones(n), 1.0 * (steps >= n // 2), misleading


@pytest.mark.parametrize("n", [1, 2, 9, 20_000, 20_001])
def test_order_statistics_equal_those_of_a_sort(n):
    for values in long_series(n):
        given, ordered = values.copy(), np.sort(values)
        assert medians.median(values) == np.median(values)
        for rank in (0, n // 10, n // 2, -1):
            assert medians.ranked(values, rank) == ordered[rank]
        assert (values == given).all()


@pytest.mark.parametrize("n", [0, 7, 20_000, 25_003])
def test_the_inner_product_counts_every_row(n):
    left, right = np.random.default_rng(n).integers(1, 9, (n, 2)).astype(float).T
    assert products.inner(left, right) == (left * right).sum()
