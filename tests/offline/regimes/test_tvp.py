import numpy as np
import pytest
import statsmodels.api as sm

import offline
from tests.support.regimes import statsmodels_case


def drifting(rows, seed=0):
    generator = np.random.default_rng(seed)
    x = 2 + generator.normal(size=rows)
    slope = 1 + 0.1 * generator.normal(size=rows).cumsum()
    intercept = 5 + 0.2 * generator.normal(size=rows).cumsum()
    return intercept + slope * x + 0.5 * generator.normal(size=rows), x, slope


def test_matches_the_local_level_of_the_nile(shared):
    expected, table = statsmodels_case(shared, "nile_local_level")
    expected, fit = expected["exact_diffuse"], offline.fit(table["flow"], model="tvp")
    assert fit.log_likelihood == pytest.approx(expected["llf"], abs=1e-7)
    variances = [fit.noise_variance, fit.step_variances["intercept"]]
    assert variances == pytest.approx(expected["params"], rel=1e-5)
    for kind, paths in (("filtered", fit.filtered), ("smoothed", fit.smoothed)):
        path = paths["intercept"]
        assert path.estimate == pytest.approx(expected[f"{kind}_level"], rel=1e-6)
        assert path.standard_error**2 == pytest.approx(expected[f"{kind}_variance"], rel=1e-5)


def test_agrees_with_generalised_least_squares_on_the_whole_covariance():
    y, x, _ = drifting(90)
    late = (np.arange(90) >= 40) * 1.0
    y += 3 * late
    y[[20, 21]] = np.nan
    fit = offline.fit(y, x, fixed={"late": late}, model="tvp")
    rows = fit.index
    y, x, design = y[rows], x[rows], np.column_stack([np.ones(90), x, late])[rows]
    walk = np.minimum.outer(rows, rows)
    of_intercept, of_slope = fit.step_variances.values()
    covariance = walk * (of_intercept + of_slope * np.outer(x, x)) + fit.noise_variance * np.eye(88)
    inverse = np.linalg.inv(covariance)
    precision = design.T @ inverse @ design
    start = np.linalg.solve(precision, design.T @ inverse @ y)
    rest = y - design @ start
    volumes = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(precision)[1]
    direct = -0.5 * (88 * np.log(2 * np.pi) + volumes + rest @ inverse @ rest)
    assert fit.log_likelihood == pytest.approx(direct, abs=1e-6)
    slope = start[1] + of_slope * (walk * x) @ inverse @ rest
    assert fit.smoothed["x1"].estimate == pytest.approx(slope, abs=1e-6)
    step = fit.parameters["late"]
    assert step.estimate == pytest.approx(start[2])
    assert step.standard_error**2 == pytest.approx(np.linalg.inv(precision)[2, 2])
    assert fit.smoothed["x1"].standard_error[0] ** 2 == pytest.approx(
        np.linalg.inv(precision)[1, 1]
    )
    assert np.isnan(fit.filtered["x1"].estimate).tolist() == [True] + [False] * 87


def test_recovers_planted_variances_and_the_path():
    y, x, slope = drifting(1500)
    fit = offline.fit(y, x, model="tvp")
    sds = np.sqrt([fit.noise_variance, *fit.step_variances.values()])
    assert sds == pytest.approx([0.5, 0.2, 0.1], rel=0.25)
    path = fit.smoothed["x1"]
    assert 0.88 < np.mean((path.low < slope) & (slope < path.high)) < 0.99


def test_units_change_nothing():
    y, x, _ = drifting(120)
    plain, scaled = offline.fit(y, x, model="tvp"), offline.fit(1e9 + y, 1e-9 * x, model="tvp")
    assert 1e-9 * scaled.smoothed["x1"].estimate == pytest.approx(
        plain.smoothed["x1"].estimate, abs=1e-3
    )


def test_a_series_that_never_drifts_is_said_to_be_steady():
    fit = offline.fit(np.tile([1.0, -1.0], 40), model="tvp")
    assert fit.step_variances == {"intercept": 0}
    assert "no movement in intercept" in fit.summary()


def test_the_smoothed_disturbances_are_those_of_the_local_level_model():
    flow = sm.datasets.nile.load_pandas().data["volume"].to_numpy()
    fit = offline.fit(flow, model="tvp")
    model = sm.tsa.UnobservedComponents(flow, "llevel", use_exact_diffuse=True)
    peer = model.smooth([fit.noise_variance, fit.step_variances["intercept"]])
    noise, steps = fit.smoothed_noise, fit.smoothed_steps["intercept"]
    assert noise.estimate == pytest.approx(peer.smoothed_measurement_disturbance[0], abs=1e-4)
    assert steps.estimate == pytest.approx(peer.smoothed_state_disturbance[0], abs=1e-4)
    assert steps.standard_error**2 == pytest.approx(peer.smoothed_state_disturbance_cov[0, 0])
    assert steps.estimate.argmin() == 27  # from 1898 to 1899
