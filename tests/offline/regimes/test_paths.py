import numpy as np
import pytest
import statsmodels.api as sm

import offline
from detectors import InputError
from tests.support.reference import STRUCCHANGE, strucchange_case
from tests.support.regimes import statsmodels_case


def stacked(fit, part):
    return np.column_stack([getattr(path, part) for path in fit.coefficients.values()])


def slope_break(rows=300):
    generator = np.random.default_rng(0)
    x = generator.normal(size=rows)
    slope = np.where(np.arange(rows) < rows // 2, 1.0, -2.0)
    return 3 + slope * x + 0.5 * generator.normal(size=rows), x


@pytest.mark.parametrize("name", STRUCCHANGE)
def test_matches_statsmodels(shared, name):
    expected, sample = statsmodels_case(shared, name)[0], strucchange_case(shared, name)[1]
    window = expected["rolling"]["window"]
    rolling = offline.fit(sample, model="rolling", window=window)
    found = stacked(rolling, "estimate"), stacked(rolling, "standard_error"), rolling.rss
    for ours, key in zip(found, ("params", "se", "ssr"), strict=True):
        assert ours == pytest.approx(np.array(expected["rolling"][key][window - 1 :]), rel=1e-6)
    recursive = stacked(offline.fit(sample, model="recursive"), "estimate")
    theirs = np.array(expected["recursive_coefficients_from_row_d"])
    assert recursive == pytest.approx(theirs, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("model", ["rolling", "recursive", "backward"])
@pytest.mark.parametrize(("window", "step"), [(4, 1), (17, 5), (60, 1)])
def test_each_window_is_a_regression_on_its_own_rows(model, window, step):
    y, x = slope_break(60)
    fit = offline.fit(y, x, model=model, trend=True, window=window, step=step, level=0.9)
    design = np.column_stack([np.ones(60), np.arange(60), x])
    assert len(fit.index) == (60 - window) // step + 1
    for i, at in enumerate(fit.index):
        rows = {
            "rolling": slice(at + 1 - window, at + 1),
            "recursive": slice(at + 1),
            "backward": slice(at, None),
        }[model]
        direct = sm.OLS(y[rows], design[rows]).fit()
        assert stacked(fit, "estimate")[i] == pytest.approx(direct.params)
        assert stacked(fit, "low")[i] == pytest.approx(direct.conf_int(0.1)[:, 0])
        if model == "backward":
            assert fit.covariances["x1"][i] == pytest.approx(np.cov(y[rows], x[rows])[0, 1])
            correlation = np.corrcoef(y[rows], x[rows])[0, 1]
            assert fit.correlations["x1"].estimate[i] == pytest.approx(correlation)


def test_paths_recover_a_planted_change_of_slope():
    y, x = slope_break()
    rolling = offline.fit(y, x, model="rolling", window=150).coefficients["x1"].estimate
    assert rolling[[0, -1]] == pytest.approx([1, -2], abs=0.15)
    backward = offline.fit(y, x, model="backward")
    assert backward.correlations["x1"].estimate[150] == pytest.approx(-2 / 4.25**0.5, abs=0.02)


def test_an_offset_and_a_past_spike_cost_no_digits():
    y, x = slope_break()
    plain = offline.fit(y, x, model="rolling", window=20).coefficients["x1"]
    y[5] = 1e13
    awkward = offline.fit(y + 1e9, x + 1e6, model="rolling", window=20).coefficients["x1"]
    assert awkward.estimate[6:] == pytest.approx(plain.estimate[6:], abs=1e-6)
    assert awkward.standard_error[6:] == pytest.approx(plain.standard_error[6:], rel=1e-5)


def test_a_regressor_that_is_constant_in_a_window_has_no_coefficient_there():
    y, _ = slope_break()
    promo = np.arange(300) >= 200
    fit = offline.fit(y, {"promo": promo}, model="rolling", window=30)
    known = fit.index[np.isfinite(fit.coefficients["promo"].estimate)]
    assert known.tolist() == list(range(200, 229))
    assert "promo" in fit.notes[0]


def test_fixed_terms_are_taken_out_and_missing_rows_keep_their_index():
    y, x = slope_break()
    y = y + 10 * (np.arange(300) % 2)
    y[100] = np.nan
    fit = offline.fit(y, x, model="rolling", window=100, period=2)
    assert fit.index[:2].tolist() == [99, 101]
    assert fit.coefficients["intercept"].estimate[0] == pytest.approx(8, abs=0.2)
    assert fit.coefficients["intercept"].standard_error[0] < 0.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"window": 2}, "at least 3"),
        ({"window": 301}, "longer than the 300"),
        ({"step": 0}, "step"),
        ({"level": 95}, "level"),
        ({"regimes": 2}, "no option regimes"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.fit(*slope_break(), model="rolling", **options)
