import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit
from scipy.signal import lfilter

import offline
from detectors import InputError
from tests.support.regimes import assert_recovers, statsmodels_case

ROWS, AT = 300, 150
PULSE = (np.arange(ROWS) == AT) * 1.0
STEP = PULSE.cumsum()


def through(size, decay, signal):
    """The transfer function size / (1 - decay B)."""
    return lfilter([size], [1, -decay], signal)


def noise(seed, ar=0.5, ma=0.0):
    return lfilter([1, ma], [1, -ar], np.random.default_rng(seed).normal(size=ROWS))


LATER = np.roll(PULSE, 1)
PLANTED = {
    "step": (4 * STEP, {"step": 4}, 4),
    "gradual": (through(2, 0.8, STEP), {"first_step": 2, "decay": 0.8}, 10),
    "ramp": (through(0.1, 1, STEP), {"ramp": 0.1}, 0.1),
    "pulse": (9 * PULSE, {"pulse": 9}, 9),
    "decay": (through(12, 0.85, PULSE), {"fading": 12, "decay": 0.85}, 12),
    "decay-step": (
        through(12, 0.7, PULSE) + through(-3, 1, PULSE),
        {"fading": 12, "step": -3, "decay": 0.7},
        -3,
    ),
    "pulse-decay-step": (
        15 * PULSE + through(-10, 0.7, LATER) + through(3, 1, LATER),
        {"pulse": 15, "fading": -10, "step": 3, "decay": 0.7},
        3,
    ),
}


@pytest.mark.parametrize("case", ["white_noise", "ar1"])
def test_matches_statsmodels_on_the_nile(shared, case):
    expected, table = statsmodels_case(shared, "nile_sarimax_step")
    expected, options = expected[case], {"order": expected[case]["order"], "covariance": "opg"}
    fit = offline.fit(table["flow"], model="intervention", at=1899, **options)
    found = fit.parameters.values()
    assert fit.log_likelihood == pytest.approx(expected["llf"], abs=1e-6)
    assert (fit.aic, fit.bic) == pytest.approx((expected["aic"], expected["bic"]), abs=1e-5)
    assert [each.estimate for each in found] == pytest.approx(expected["params"], rel=1e-4)
    assert [each.standard_error for each in found] == pytest.approx(expected["se_opg"], rel=1e-4)
    assert fit.residuals == pytest.approx(expected["residuals"], abs=0.01)


@pytest.mark.parametrize("response", PLANTED)
def test_recovers_each_response(response):
    effect, planted, headline = PLANTED[response]
    y = 20 + effect + noise(0)
    fit = offline.fit(y, model="intervention", at=AT, response=response, lags=1)
    assert_recovers(fit, planted | {"intercept": 20, "ar1": 0.5, "variance": 1})
    assert abs(fit.effect.estimate - headline) < 4 * fit.effect.standard_error
    # Far out, a power of the decay is too curved for a standard error to describe it.
    path, near = fit.effect_path, slice(AT + 20)
    assert (np.abs(path.estimate - effect) <= 4 * path.standard_error)[near].all()
    assert path.estimate[-1] == pytest.approx(effect[-1], abs=1)
    assert not fit.notes


def test_with_independent_noise_the_interval_is_that_of_least_squares():
    x = np.random.default_rng(1).normal(size=ROWS)
    y = 1e9 + 2 * x + STEP + noise(2, ar=0)
    fit = offline.fit(y, {"x": x}, model="intervention", at=AT)
    direct = sm.OLS(y - 1e9, np.column_stack([np.ones(ROWS), x, STEP])).fit().conf_int()
    assert (fit.effect.low, fit.effect.high) == pytest.approx(direct[2])
    assert fit.parameters["x"].low == pytest.approx(direct[1, 0])
    assert fit.parameters["intercept"].low - 1e9 == pytest.approx(direct[0, 0], abs=1e-5)


def test_integrated_noise_is_the_model_of_the_differences():
    y = 100 + 8 * STEP + noise(3, ar=0.6, ma=0.4).cumsum()
    fit = offline.fit(y, model="intervention", at=AT, order="1,1,1")
    direct = sm.tsa.SARIMAX(np.diff(y), PULSE[1:], order=(1, 0, 1)).fit(disp=False)
    assert fit.log_likelihood == pytest.approx(direct.llf, abs=1e-4)
    found = [each.estimate for each in fit.parameters.values()]
    assert found == pytest.approx(direct.params, abs=2e-3)
    assert_recovers(fit, {"step": 8, "ar1": 0.6, "ma1": 0.4})


def test_a_missing_row_stays_a_gap_in_the_noise():
    y = 3 * STEP + noise(4, ar=0.8)
    y[[40, 41, 160]] = np.nan
    fit = offline.fit(y, model="intervention", at=AT, lags=1)
    model = sm.tsa.SARIMAX(y, sm.add_constant(STEP), order=(1, 0, 0))
    at_ours = model.loglike(np.array([each.estimate for each in fit.parameters.values()]))
    assert fit.log_likelihood == pytest.approx(at_ours)
    assert fit.log_likelihood >= model.fit(disp=False).llf - 1e-6


def test_auto_takes_the_date_and_says_what_the_interval_ignores():
    fit = offline.fit(5 * STEP + noise(5, ar=0), model="intervention", at="auto")
    assert fit.at_index == AT
    assert "ignores that uncertainty" in fit.summary()
    with pytest.raises(offline.FitFailed, match="no date"):
        offline.fit(noise(5, ar=0), model="intervention", at="auto")


def test_noise_that_the_model_misses_is_pointed_out():
    fit = offline.fit(STEP + noise(6), model="intervention", at=AT, order=(0, 0, 0))
    assert "autocorrelated" in fit.notes[0]


def test_the_chosen_noise_has_the_likelihood_of_statsmodels():
    y = STEP + noise(6)
    fit = offline.fit(y, model="intervention", at=AT)
    direct = sm.tsa.SARIMAX(y, sm.add_constant(STEP), order=(1, 0, 0)).fit(disp=False)
    assert fit.order == (1, 0, 0)
    assert fit.log_likelihood == pytest.approx(direct.llf, abs=1e-4)


@pytest.mark.parametrize("slope", [0, 0.01])
def test_persistence_and_drift_are_no_effect(slope):
    draws = (slope * np.arange(ROWS) + noise(seed, ar=0.7) for seed in range(40))
    effects = [offline.fit(y, model="intervention", at=AT).effect for y in draws]
    assert np.mean([each.low < 0 < each.high for each in effects]) >= 0.85


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": None}, "needs at"),
        ({"at": 900}, "does not divide"),
        ({"at": 299, "response": "decay"}, "needs 2 rows"),
        ({"order": "1,1"}, "three whole numbers"),
        ({"order": (1, 0, 0), "lags": 1}, "not both"),
        ({"response": "wave"}, "unknown response"),
        ({"x": STEP}, "not identified"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.fit(noise(0), model="intervention", **({"at": AT} | options))


@pytest.mark.parametrize(("response", "given"), [("step", STEP), ("pulse", PULSE)])
def test_a_transfer_function_is_that_of_nonlinear_least_squares(response, given):
    def curve(_, level, omega0, omega1, delta1, delta2):
        return level + lfilter([0, 0, omega0, omega1], [1, -delta1, -delta2], given)

    planted = 20, 9, 4, 1.1, -0.6
    y = curve(None, *planted) + noise(7, ar=0)
    options = {"response": response, "transfer": (2, 1, 2), "order": (0, 0, 0)}
    fit = offline.fit(y, model="intervention", at=AT, **options)
    direct, covariance = curve_fit(curve, np.arange(ROWS), y, planted)
    found = [*fit.parameters.values()][:5]
    assert [each.estimate for each in found] == pytest.approx(direct, rel=1e-3)
    assert [each.standard_error for each in found] == pytest.approx(
        covariance.diagonal() ** 0.5, rel=1e-2
    )
    assert fit.effect.estimate == pytest.approx(
        direct[1:3].sum() / (1 - direct[3:].sum()), rel=1e-3
    )
