"""The behaviour of ``bai-perron`` and ``sequential``, on series with known breaks."""

import json

import numpy as np
import pytest

import offline
from benchmarks.papers import bai_1999
from detectors.errors import InputError
from detectors.numerics.long_run import quadratic_spectral
from offline.core.covariance import COVARIANCES, Covariance
from offline.dating import coarse
from offline.dating.inference import standard_errors
from offline.dating.intervals import date_intervals

either_method = pytest.mark.parametrize("method", ["bai-perron", "sequential"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def steps(rng, levels, length=100, sd=1.0):
    return np.repeat(np.array(levels, dtype=float), length) + rng.normal(
        0, sd, length * len(levels)
    )


@pytest.mark.parametrize("selection", ["bic", "lwz", "sequential", "lr"])
def test_each_selection_counts_clear_breaks(rng, selection):
    dating = offline.date(
        steps(rng, [0, 6, 12]), method="bai-perron", selection=selection, significance=0.01
    )
    assert dating.indices == (100, 200)


@either_method
@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("lags", [0, 1])
def test_a_constant_series_has_no_break_and_no_nan(method, covariance, lags):
    dating = offline.date(np.full(80, 0.1), method=method, covariance=covariance, lags=lags)
    assert dating.verdict == "no-break"
    assert "null" not in json.dumps(dating.to_dict(), allow_nan=False)


@either_method
@pytest.mark.parametrize("covariance", COVARIANCES)
def test_a_step_without_noise_is_one_certain_break(method, covariance):
    (found,) = offline.date(np.repeat([0.1, 0.7], 50), method=method, covariance=covariance).breaks
    assert found.interval.from_index == found.index == found.interval.to_index == 50


@either_method
@pytest.mark.parametrize("covariance", COVARIANCES)
def test_a_flat_stretch_between_noisy_ones(rng, method, covariance):
    y = np.r_[rng.normal(size=100), np.full(100, 9.0), rng.normal(size=100)]
    dating = offline.date(y, method=method, covariance=covariance, breaks=2)
    assert dating.indices == (100, 200)
    assert all(b.interval.to_index - b.interval.from_index <= 2 for b in dating.breaks)


@either_method
@pytest.mark.parametrize("model", [{}, {"lags": 1}, {"trend": 2}, {"period": 4}])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e9)])
def test_units_and_offsets_change_nothing(rng, method, model, scale, offset):
    y = steps(rng, [0, 3])
    plain, moved = (offline.date(v, method=method, **model) for v in (y, y * scale + offset))
    assert [(b.index, b.interval, b.changed) for b in moved.breaks] == [
        (b.index, b.interval, b.changed) for b in plain.breaks
    ]
    assert len(plain.breaks) == 1
    statistics = [[t["statistic"] for t in d.to_dict()["tests"]] for d in (plain, moved)]
    np.testing.assert_allclose(*np.array(statistics, dtype=float), rtol=1e-4)


@either_method
@pytest.mark.parametrize("covariance", ["classical", "hac"])
def test_a_regressor_that_is_zero_for_a_long_time(rng, method, covariance):
    promo = np.r_[np.zeros(200), rng.integers(0, 2, 400)]
    y = steps(rng, [0, 0, 6], 200) + 3 * promo
    dating = offline.date(
        y, {"promo": promo}, method=method, covariance=covariance, significance=1e-3
    )
    assert [(b.index, b.changed) for b in dating.breaks] == [(400, ("level",))]


def test_a_break_names_what_changed(rng):
    late, load, noise = np.arange(600) >= 300, rng.normal(5, 1, 600), rng.normal(size=600)

    def changed(y, **model):
        return offline.date(y, method="bai-perron", breaks=1, **model).breaks[0].changed

    assert changed(noise + load + 3 * late, x={"load": load}) == ("level",)
    assert changed(noise + 2 * (load - 5) * late, x={"load": load}) == ("load",)
    assert changed(noise + 0.05 * np.cumsum(late), trend=True) == ("trend",)
    for t in range(300, 600):
        noise[t] -= 0.8 * noise[t - 1]
    assert changed(noise, lags=1) == ("dynamics",)


def test_indices_count_rows_lost_to_lags_and_gaps(rng):
    y = steps(rng, [0, 9])
    y[[30, 60]] = np.nan, np.inf
    result = offline.date(y, method="bai-perron", lags=1).to_dict()
    assert (result["n"], result["n_used"], result["skipped"]) == (200, 195, [30, 60])
    assert [result["breaks"][0]["index"]] == result["by_count"][1]["indices"] == [100]


@pytest.mark.parametrize("covariance", ["classical", "hac"])
def test_intervals_cover_when_the_regressors_spread_changes_too(rng, covariance):
    covered, late = 0, np.arange(400) >= 200
    for _ in range(300):
        x = np.c_[np.ones(400), rng.normal(size=400) * np.where(late, 0.6, 1.5)]
        y = 0.8 * x[:, 1] * late + rng.normal(size=400)
        found = coarse.scalable_partitions(y, x, 1, 40).indices[1]
        ((first, last),) = date_intervals(y, x, x[:, :0], found, covariance=Covariance(covariance))
        covered += first <= 200 <= last
    assert 0.9 <= covered / 300 <= 0.99


def test_white_errors_with_a_fixed_regressor_equal_the_sandwich(rng):
    y, z = rng.normal(size=(2, 90))
    design = np.c_[np.arange(90) < 45, np.arange(90) >= 45, z]
    scores = design * (y - design @ np.linalg.lstsq(design, y)[0])[:, None]
    bread = np.linalg.inv(design.T @ design)
    expected = np.sqrt(np.diag(bread @ scores.T @ scores @ bread) * 45 / 43)
    found = standard_errors(y, np.ones((90, 1)), z[:, None], [45], Covariance("hc"))
    np.testing.assert_allclose(found, expected[[[0, 2], [1, 2]]])


def test_the_long_run_covariance_equals_the_sum_over_lags(rng):
    scores = rng.normal(size=(37, 2))
    expected = scores.T @ scores
    for lag in range(1, 37):
        x = lag / 3.3
        angle = 6 * np.pi * x / 5
        weight = 25 / (12 * np.pi**2 * x**2) * (np.sin(angle) / angle - np.cos(angle))
        product = scores[lag:].T @ scores[:-lag]
        expected += weight * (product + product.T)
    np.testing.assert_allclose(quadratic_spectral(scores, 3.3), expected / 37)


def test_repartition_brings_one_at_a_time_dates_to_the_joint_optimum(rng):
    matches = {False: 0, True: 0}
    for _ in range(40):
        sample = offline.prepare(steps(rng, [0, 1, 2], 60))
        joint = offline.date(sample, method="bai-perron", breaks=2).indices
        for again in matches:
            dating = offline.date(sample, method="sequential", breaks=2, repartition=again)
            matches[again] += dating.indices == joint
    assert matches[True] >= 36 > matches[False]


def test_the_two_step_variance_finds_breaks_that_hide_each_other(rng):
    right = {False: 0, True: 0}
    for _ in range(60):
        sample = offline.prepare(steps(rng, [0, 8, 0, 8, 0], 8))
        for two_step in right:
            right[two_step] += bool(
                offline.date(sample, method="sequential", two_step=two_step).breaks
            )
    assert right[True] > 55
    assert right[False] < 40


def test_a_long_series_says_that_it_left_the_exact_search(rng, monkeypatch):
    monkeypatch.setattr(coarse, "EXACT_SIZE", 1_000)
    y = steps(rng, [0, 9, 0], 400)
    quick, exact = (offline.date(y, method="bai-perron", exact=exact) for exact in (False, True))
    assert quick.indices == exact.indices == (400, 800)
    assert "not from the exact search" in quick.summary()
    assert not exact.notes


@pytest.mark.parametrize("design", bai_1999.DESIGNS)
def test_bais_tables_within_simulation_error(design):
    gaps = np.concatenate([gap for _, _, gap in bai_1999.reproduce(design, 150)])
    assert np.abs(gaps).max() < 3.5


@either_method
def test_too_little_data_is_not_no_break(method):
    short = offline.date([1.0, 5.0, 2.0], method=method)
    assert (short.verdict, short.to_dict()["rows_needed"]) == ("too-little-data", 10)
    assert offline.date(np.arange(10.0) % 3, method=method).verdict != "too-little-data"


@pytest.mark.parametrize("y", [[], [np.nan] * 30, [1.0] * 4])
@pytest.mark.parametrize(
    "model", [{}, {"lags": 5}, {"trend": True}, {"period": 7}, {"period": 99}, {"counter": True}]
)
def test_no_model_fails_on_next_to_no_data(y, model):
    assert offline.date(y, method="bai-perron", **model).verdict == "too-little-data"


@either_method
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"breaks": 6},
            "need 105 rows, and there are 100: ask for at most 5, or use a trim of at most 0.14$",
        ),
        ({"max_breaks": 60}, "need 122 rows at any trim"),
        ({"trim": 0.01}, "use a trim of at least 0.02$"),
        ({"trim": 15}, "at most 0.5, not 15"),
        ({"min_segment": 60}, "at most 50 would"),
        ({"breaks": 3, "max_breaks": 2}, "max_breaks is 2"),
        ({"breaks": -1}, "at least 0"),
        ({"breaks": 1, "lags": 60}, "needs at least 130 usable rows, and there are 40"),
        ({"level": 95}, "between 0 and 1"),
        ({"covariance": "white"}, "choose from classical"),
        ({"seed": 1}, "has no option seed: it takes breaks"),
    ],
)
def test_impossible_requests_say_what_would_work(rng, method, options, message):
    with pytest.raises(InputError, match=message):
        offline.date(rng.normal(size=100), method=method, **options)


@pytest.mark.parametrize("n", [20, 99, 1_001])
@pytest.mark.parametrize("breaks", [7, 9])
def test_the_suggested_trim_works(rng, n, breaks):
    y = rng.normal(size=n)
    with pytest.raises(InputError) as refusal:
        offline.date(y, method="bai-perron", breaks=breaks)
    trim = float(str(refusal.value).split()[-1])
    assert len(offline.date(y, method="bai-perron", breaks=breaks, trim=trim).breaks) == breaks


@either_method
def test_autocorrelated_residuals_are_pointed_out(rng, method):
    y = rng.normal(size=400)
    for t in range(1, 400):
        y[t] += 0.9 * y[t - 1]
    assert "autocorrelation of 0." in offline.date(y, method=method).summary()
    assert "autocorrelation" not in offline.date(y, method=method, lags=1).summary()


def test_the_tests_of_several_breaks_hold_their_size_on_a_short_series(rng):
    def rejected():
        sample = offline.prepare(rng.normal(size=100), rng.normal(size=(100, 4)))
        tests = offline.date(sample, method="bai-perron", breaks=0).count_tests
        return [test.rejects() for test in tests.sup_f[2:] + tests.double_max[1:]]

    # Read straight from the limit laws, they reject 12% of the time.
    assert 0.02 < np.mean([rejected() for _ in range(400)]) < 0.08


@pytest.mark.parametrize(("rows", "shortest", "is_known"), [(200, 5, True), (600, 2, False)])
def test_udmax_is_the_largest_sup_f_however_short_the_regimes(rows, shortest, is_known):
    y = np.random.default_rng(0).normal(size=rows) + 2 * (abs(np.arange(rows) - 100) < 5)
    tests = offline.date(y, method="bai-perron", min_segment=shortest).tests
    assert tests["UDmax"].statistic == tests["supF(2)"].statistic > tests["supF(1)"].statistic
    assert (tests["UDmax"].p_value is not None) == is_known
