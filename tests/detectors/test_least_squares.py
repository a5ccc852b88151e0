import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors import InputError, RecursiveLeastSquares, recursive_residuals


def by_refitting(y, design):
    residuals = np.full(len(y), np.nan)
    for t in range(design.shape[1], len(y)):
        past = design[:t]
        leverage = np.sum((design[t] @ np.linalg.pinv(past)) ** 2)
        residuals[t] = (y[t] - design[t] @ np.linalg.lstsq(past, y[:t])[0]) / np.sqrt(1 + leverage)
    return residuals


@given(st.integers(0, 2**32), st.integers(0, 3), st.booleans(), st.integers(0, 3))
def test_residuals_and_coefficients_equal_refitting_at_each_row(seed, lags, trend, regressors):
    generator = np.random.default_rng(seed)
    y, x = generator.normal(size=40), generator.normal(size=(40, regressors))
    time = generator.uniform(0.1, 2, 40).cumsum()
    lagged = [np.roll(y, lag) for lag in range(1, lags + 1)]
    design = np.column_stack([np.ones(40), *[time] * trend, *lagged, x])[lags:]

    fit = RecursiveLeastSquares(lags=lags, trend=trend, regressors=regressors)
    residuals = [fit.update(y[t], x[t], time=time[t]) for t in range(40)]

    np.testing.assert_allclose(residuals[lags:], by_refitting(y[lags:], design), atol=1e-7)
    np.testing.assert_allclose(fit.coefficients, np.linalg.lstsq(design, y[lags:])[0], atol=1e-9)
    assert fit.rss == pytest.approx(np.nansum(np.square(residuals)))
    whole = recursive_residuals(y, x, lags=lags, trend=trend, time=time)
    np.testing.assert_array_equal(whole, residuals)


def test_the_nile_matches_strucchange(shared):
    expected = json.loads((shared / "reference/expected/strucchange_nile.json").read_text())
    flow = np.loadtxt(shared / "data/classic/nile.csv", delimiter=",", skiprows=1)[:, 1]
    np.testing.assert_allclose(
        recursive_residuals(flow)[1:], expected["recursive_residuals"], rtol=0, atol=1e-8
    )


def test_an_offset_of_a_billion_costs_no_digits():
    y = np.random.default_rng(0).integers(-99, 99, 200) / 64
    np.testing.assert_allclose(
        recursive_residuals(y + 1e9, lags=1), recursive_residuals(y, lags=1), atol=1e-12
    )


def test_a_redundant_regressor_changes_nothing_and_a_late_one_costs_one_row():
    generator = np.random.default_rng(0)
    y, x = generator.normal(size=(2, 60))
    redundant = recursive_residuals(y, np.column_stack([x, 3 * x + 0.1]))
    np.testing.assert_allclose(redundant, recursive_residuals(y, x), atol=1e-9)
    late = recursive_residuals(y, np.arange(60) >= 30)
    assert np.flatnonzero(np.isnan(late)).tolist() == [0, 30]


def test_a_missing_value_is_skipped_with_the_rows_that_lag_it():
    y = np.random.default_rng(0).normal(size=30)
    y[10] = np.nan
    assert np.flatnonzero(np.isnan(recursive_residuals(y, lags=1))).tolist() == [0, 1, 2, 10, 11]


def test_the_wrong_number_of_regressors_is_named():
    with pytest.raises(InputError, match="2 regressors"):
        RecursiveLeastSquares(regressors=2).update(1.0, [1.0])
