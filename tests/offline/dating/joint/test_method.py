import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import offline
from detectors.errors import InputError

METHODS = [
    {"method": "joint"},
    {"method": "joint", "selection": "sequential", "serial_correlation": True},
    {"method": "probabilistic"},
    {"method": "probabilistic", "form": "sequential"},
    {"method": "probabilistic", "likelihood": "kernel"},
    {"method": "bayesian", "draws": 100},
]


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def shifted_then_noisy():
    return noise(300) * np.repeat([1, 1, 8], 100) + np.repeat([0, 5, 5], 100)


@pytest.mark.parametrize("selection", ["penalised", "sequential"])
def test_each_break_is_named_for_what_changed(selection):
    result = offline.date(shifted_then_noisy(), method="joint", selection=selection)
    assert result.indices == pytest.approx((100, 200), abs=2)
    assert [found.changed for found in result.breaks] == [("level",), ("variance",)]
    assert (result.coefficient_indices + result.variance_indices) == result.indices
    assert [test.problem for test in result.tests] == list(range(1, 11))
    assert all(test.p_value < 0.001 for test in result.tests[:8])


def test_regimes_are_those_of_weighted_least_squares():
    y, x, fixed, rows = shifted_then_noisy(), noise(300, 1) + 7, noise(300, 2), np.arange(300)
    result = offline.date(
        y, {"x": x}, fixed={"z": fixed}, method="joint", breaks=1, variance_breaks=1
    )
    (shift,), (spread,) = result.coefficient_indices, result.variance_indices
    design = np.column_stack(
        [rows < shift, x * (rows < shift), rows >= shift, x * (rows >= shift), fixed]
    )
    errors = y - result.fitted
    variances = np.where(
        rows < spread, np.mean(errors[:spread] ** 2), np.mean(errors[spread:] ** 2)
    )
    peer = sm.WLS(y, design, weights=1 / variances).fit()
    for regime, columns in zip(result.regimes, ([0, 1, 4], [2, 3, 4], [2, 3, 4]), strict=True):
        assert list(regime.coefficients.values()) == pytest.approx(peer.params[columns], abs=1e-4)
        assert list(regime.standard_errors.values()) == pytest.approx(peer.bse[columns], rel=1e-4)


def test_indices_count_the_rows_that_were_lost():
    y = shifted_then_noisy()
    gapped = np.insert(y, [10, 150], np.nan)
    whole, result = (offline.date(each, method="joint").to_dict() for each in (y, gapped))
    assert result["coefficient_indices"] == [whole["coefficient_indices"][0] + 1]
    assert result["variance_indices"] == [whole["variance_indices"][0] + 2]


def test_allowing_for_serial_correlation_quiets_persistent_noise():
    series = [lfilter([1], [1, -0.7], noise(400, seed)) for seed in range(20)]
    plain, robust = (
        [
            offline.date(y, method="joint", variance_breaks=0, serial_correlation=allow)
            for y in series
        ]
        for allow in (False, True)
    )
    assert all(any("autocorrelation" in note for note in each.notes) for each in plain)
    assert sum(bool(each.breaks) for each in plain) >= 10
    assert sum(bool(each.breaks) for each in robust) <= 3


def test_a_long_cycle_does_not_leak_into_the_breaks():
    y = np.tile(5 * noise(24, 1), 20) + noise(480) + np.repeat([0, 300], [205, 275])
    result = offline.date(y, period=24, method="joint")
    assert [(found.index, found.changed) for found in result.breaks] == [(205, ("level",))]


@pytest.mark.parametrize("options", METHODS, ids=str)
class TestAwkwardSeries:
    def test_a_constant_has_no_break(self, options):
        result = offline.date(np.full(60, 0.1), **options)
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"] == "no-break"

    def test_a_step_between_constants(self, options):
        (found,) = offline.date(np.repeat([5.0, 6.0], [40, 20]), **options).breaks
        assert (found.index, found.changed) == (40, ("level",))

    def test_an_exact_line_has_no_break(self, options):
        assert not offline.date(0.1 * np.arange(60) + 3, trend=True, **options).breaks

    def test_units_do_not_matter(self, options):
        y = noise(80) + np.repeat([0, 4], 40)
        plain, *others = (offline.date(each, lags=1, **options) for each in (y, y + 1e9, y * 1e-9))
        assert plain.breaks
        for other in others:
            assert other.indices == plain.indices
            assert other.probabilities[0] == pytest.approx(plain.probabilities[0], abs=1e-4)

    def test_three_rows_are_too_few(self, options):
        assert offline.date([1.0, 2.0, 4.0], **options).verdict == "too-little-data"

    def test_the_shortest_series_that_is_enough(self, options):
        assert offline.date(noise(10) + np.repeat([0, 90], 5), **options).indices == (5,)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variance_breaks": -1}, "variance_breaks"),
        ({"variance_breaks": 8}, "at most"),
        ({"breaks": 1, "selection": "sequential"}, "give neither"),
        ({"selection": "best"}, "unknown selection"),
        ({"significance": 5}, "significance"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.date(noise(100), method="joint", **options)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("flickers", [[], [20, 300]])
def test_a_clean_step_is_found_although_a_lag_explains_all_but_one_row(options, flickers):
    y = np.repeat([5.0, 10.0], 200)
    y[flickers] += 1
    assert offline.date(y, lags=1, **options).indices == (200,)


@pytest.mark.parametrize("rate", [0.1, 0.3])
def test_skewed_counts_are_not_taken_for_a_change_in_both_level_and_variance(rate):
    stable = np.random.default_rng(0).poisson(rate, (100, 300))
    assert np.mean([len(offline.date(y, method="probabilistic").breaks) for y in stable]) < 0.08


def test_the_simpler_corrections_scale_the_plain_likelihood_ratio():
    y = np.random.default_rng(5).standard_t(8, 120) * np.repeat([1.0, 3.0], 60)
    options = {"method": "joint", "breaks": 0, "variance_breaks": 1, "max_breaks": 1}
    normal, iid = (offline.date(y, correction=each, **options) for each in ("normal", "iid"))
    errors = y - y.mean()

    def ratio(at):
        """The mean is weighted by the two variances, which takes a few rounds."""
        weights = np.ones(120)
        for _ in range(20):
            squares = (y - np.average(y, weights=weights)) ** 2
            weights = 1 / np.repeat([squares[:at].mean(), squares[at:].mean()], [at, 120 - at])
        return np.log(weights * errors.var()).sum()

    plain, kurtosis = max(map(ratio, range(18, 103))), np.mean(errors**4) / errors.var() ** 2
    assert normal.tests[0].statistic == pytest.approx(plain, rel=1e-5)
    assert iid.tests[0].statistic == pytest.approx(2 * plain / (kurtosis - 1), rel=1e-5)
