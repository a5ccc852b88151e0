"""The stability tests against the stored output of R's strucchange and of statsmodels."""

import json

import numpy as np
import pytest

import offline
from offline.stability.problem import recursive_residuals
from tests.support.reference import STRUCCHANGE, strucchange_case


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


def near_simulated(found, stored):
    """For large p-values, which strucchange only approximates and the R script simulates."""
    assert found == pytest.approx(stored["p_value"], abs=3 * stored["standard_error"])


def test_recursive_residuals(strucchange):
    expected, sample = strucchange
    close(recursive_residuals(sample.y, sample.x)[expected["k"] :], expected["recursive_residuals"])


@pytest.mark.parametrize(("test", "key"), [("rec-cusum", "rec_cusum"), ("ols-cusum", "ols_cusum")])
def test_cusums(strucchange, test, key):
    expected, sample = strucchange
    found, stored = offline.test(sample, tests=test)[test], expected[key]
    close(found.statistic, stored["statistic"])
    close(found.process.values, stored["process"])
    # strucchange keeps the first terms of the series, and finds its bounds to four digits.
    if "simulated" in stored:
        near_simulated(found.p_value, stored["simulated"])
    else:
        assert found.p_value == pytest.approx(stored["p_value"], rel=1e-4)
    np.testing.assert_allclose(found.process.upper, stored["boundary_5pct"], rtol=1e-4)


def near_tabulated(found, stored, floor=0.0):
    """Both sides simulate; strucchange also interpolates a short table, coarsest above 0.25."""
    if stored <= floor:
        assert found <= floor
    else:
        assert found == pytest.approx(stored, abs=0.005 if stored < 0.25 else 0.08)


def test_mosum(strucchange):
    expected, sample = strucchange
    found, stored = offline.test(sample, tests="mosum")["mosum"], expected["ols_mosum"]
    close(found.statistic, stored["statistic"])
    close(found.process.values, stored["process"])
    if "simulated" in stored:
        near_simulated(found.p_value, stored["simulated"])
    else:
        near_tabulated(found.p_value, stored["p_value"], floor=0.01)
    assert found.process.upper == pytest.approx(stored["boundary_5pct"], rel=0.03)


@pytest.mark.parametrize(
    ("test", "key"), [("hansen", "nyblom_hansen"), ("nyblom-hc", "nyblom_hansen_coefficients_only")]
)
def test_nyblom_hansen(strucchange, test, key):
    expected, sample = strucchange
    found = offline.test(sample, tests=test)[test]
    close(found.statistic, expected[key]["statistic"])
    near_tabulated(found.p_value, expected[key]["p_value"], floor=0.005)


def test_f_tests(strucchange):
    expected, sample = strucchange
    stored = expected["f_sequence"]
    between = sample.label(stored["from"]), sample.label(stored["to"])
    battery = offline.test(sample, tests=["sup-f", "ave-f", "exp-f"], between=between)
    close(battery["sup-f"].process.values, stored["values"])
    assert battery.to_dict()["tests"][0]["last_before"] == stored["argmax_period"]
    for found, key in zip(battery, ["supF", "aveF", "expF"], strict=True):
        close(found.statistic, stored[key]["statistic"])
        # Far in the tail, strucchange's polynomial for the p-value turns round and gives 1.
        has_turned = stored[key]["p_value"] == 1 and stored["supF"]["p_value"] < 1e-10
        p_value = 0 if has_turned else stored[key]["p_value"]
        assert found.p_value == pytest.approx(p_value, abs=0.005)


def test_chow(strucchange):
    expected, sample = strucchange
    stored = expected["chow"]
    found = offline.test(sample, tests="chow", at=sample.label(stored["point"]))["chow"]
    close(found.statistic, stored["statistic"])
    assert found.p_value == pytest.approx(stored["p_value"], rel=1e-8, abs=1e-15)


@pytest.mark.parametrize("name", STRUCCHANGE)
def test_cusum_of_squares(shared, name):
    _, sample = strucchange_case(shared, name)
    stored = json.loads((shared / f"reference/expected/statsmodels_{name}.json").read_text())
    process = offline.test(sample, tests="cusumsq")["cusumsq"].process
    # statsmodels' Kalman start loses digits on the seatbelt data.
    np.testing.assert_allclose(process.values[1:], stored["cusum_squares"], atol=1e-6)
    # Its bound is Durbin's, for half as many points, each the sum of two squares.
    assert process.upper[0] == pytest.approx(
        stored["cusum_squares_bounds"]["0.05"]["crit"], rel=0.06
    )
