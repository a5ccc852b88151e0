import json
from collections import Counter
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import offline
from benchmarks import size
from detectors.errors import InputError
from offline.stability.battery import TESTS, USUAL


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ols(y, x):
    return y - x @ np.linalg.lstsq(x, y)[0]


def test_nyblom_and_hansens_parts_equal_their_formulas(rng):
    x = np.c_[np.ones(80), rng.normal(2, 1, size=(80, 2))]
    y = rng.normal(size=80)
    e = ols(y, x)
    scores = np.c_[x * e[:, None], e**2 - np.mean(e**2)]
    sums = scores.cumsum(axis=0)
    battery = offline.test(y, x[:, 1:], tests=["nyblom", "hansen"])
    nyblom = np.trace(np.linalg.solve(x.T @ x, sums[:, :3].T @ sums[:, :3])) / (e @ e)
    assert battery["nyblom"].statistic == pytest.approx(nyblom)
    parts = {part.name: part.statistic for part in battery["hansen"].parts}
    assert list(parts) == ["intercept", "x1", "x2", "variance"]
    assert list(parts.values()) == pytest.approx((sums**2).sum(0) / (80 * (scores**2).sum(0)))


def test_chow_forecast_equals_the_quadratic_form_of_the_forecast_errors(rng):
    x, y = np.c_[np.ones(50), rng.normal(size=50)], rng.normal(size=50)
    old, new = x[:46], x[46:]
    errors = y[46:] - new @ np.linalg.lstsq(old, y[:46])[0]
    spread = np.eye(4) + new @ np.linalg.solve(old.T @ old, new.T)
    expected = errors @ np.linalg.solve(spread, errors) / 4 / (np.sum(ols(y[:46], old) ** 2) / 44)
    assert offline.test(y, x[:, 1], at=46)["chow-forecast"].statistic == pytest.approx(expected)


def test_the_sequences_with_a_fixed_regressor_equal_regressions_at_each_date(rng):
    x, fixed, y = np.c_[np.ones(60), rng.normal(size=60)], rng.normal(size=60), rng.normal(size=60)
    battery = offline.test(y, x[:, 1], fixed=fixed, tests=["sup-f", "sup-f-hc", "chow"], at=20)
    design = np.c_[x, fixed]
    e, classical, white = ols(y, design), [], []
    for position in range(9, 52):
        added = ols(x * (np.arange(60) < position)[:, None], design)
        rss = np.sum(ols(e, added) ** 2)
        classical.append((e @ e - rss) / (rss / 55))
        scores = added * e[:, None]
        white.append(scores.sum(0) @ np.linalg.solve(scores.T @ scores, scores.sum(0)))
    np.testing.assert_allclose(battery["sup-f"].process.values, classical)
    np.testing.assert_allclose(battery["sup-f-hc"].process.values, white)
    assert battery["chow"].statistic == pytest.approx(classical[20 - 9] / 2)


def test_tests_react_to_the_change_that_they_look_for(rng):
    """The designs of Zivot's lecture notes: a change half way through 200 rows."""
    late = np.arange(200) >= 100

    def rejecting(shift=0.0, slope=0.0, spread=0.0):
        """The tests that reject in most of 15 samples."""
        counts = Counter()
        for x, e in rng.normal(size=(15, 2, 200)):
            battery = offline.test(x + e + (shift + slope * x + spread * e) * late, x)
            counts.update(t.name for t in [*battery, *battery["hansen"].parts] if t.rejects())
        return {name for name, count in counts.items() if count > 7}

    assert not rejecting()
    assert rejecting(shift=1.5) >= {*USUAL, "intercept"} - {"cusumsq"}
    slope = rejecting(slope=2)
    assert slope >= {"nyblom", "hansen", "x1", "sup-f"}
    assert not slope & {"ols-cusum", "intercept"}
    assert rejecting(spread=1) == {"cusumsq", "hansen", "variance"}


@pytest.mark.parametrize("shift", [1.5, 5, 100])
def test_the_hac_test_keeps_its_power_as_the_break_grows(rng, shift):
    y = rng.normal(size=200) + shift * (np.arange(200) >= 100)
    assert offline.test(y, tests="sup-f-hac")["sup-f-hac"].rejects(0.01)


def test_the_bootstrap_agrees_with_the_limit_law_and_is_seeded(rng):
    y, x = rng.normal(size=(2, 500))
    names = [
        f"{kind}-f{form}" for kind in ("sup", "ave", "exp") for form in ("", "-bootstrap", "-wild")
    ]
    p = np.reshape([test.p_value for test in offline.test(y, x, tests=names, draws=1_999)], (3, 3))
    np.testing.assert_allclose(p[:, 1:], p[:, [0, 0]], atol=0.05)
    again = [
        offline.test(y, x, tests="sup-f-wild", seed=s)["sup-f-wild"].p_value for s in (1, 1, 2)
    ]
    assert again[0] == again[1] != again[2]


@pytest.mark.parametrize(
    "design", ["AR(0.5) regressors and errors", "Heteroskedastic errors"], ids=["hac", "hc"]
)
def test_robust_forms_hold_their_size_where_plain_sup_f_does_not(design):
    shares = {name: each.mean() for name, each in size.sizes(design, 100, 200).items()}
    assert shares.pop("sup-f") > 0.11
    assert max(shares.values()) < 0.09


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e9), (1e12, 0)])
def test_units_and_offsets_change_no_statistic(rng, scale, offset):
    y = rng.normal(size=120)
    names = [name for name in TESTS if "hac" not in name]
    plain, moved = (
        [test.statistic for test in offline.test(v, lags=1, tests=names, at=60, draws=9)]
        for v in (y, y * scale + offset)
    )
    np.testing.assert_allclose(moved, plain, rtol=1e-4)


@pytest.mark.parametrize("y", [np.full(60, 0.1), 0.1 * np.arange(60) + 7])
def test_an_exact_fit_is_no_evidence(y):
    battery = offline.test(y, trend=True, tests=TESTS, at=30, draws=9)
    assert np.isnan([(test.statistic, test.p_value) for test in battery]).all()
    assert "fits exactly" in battery.summary()


def test_a_step_without_noise_is_found_and_stays_finite():
    names = [name for name in TESTS if name != "zivot-andrews"]  # its statistic is negative
    battery = offline.test(np.repeat([1.0, 2.0], 40), tests=names, at=40, draws=99)
    assert battery["sup-f"].position == 40
    assert all(battery[name].rejects() for name in ("sup-f", "chow", "sup-f-hac", "sup-f-wild"))
    entries = json.loads(json.dumps(battery.to_dict()))["tests"]
    assert all(entry["statistic"] >= 0 and 0 <= entry["p_value"] <= 1 for entry in entries)


@pytest.mark.parametrize(
    ("at", "label"),
    [
        ("2020-02-03", "2020-02-03"),
        ("2020-02-01", "2020-02-03"),
        (pd.Timestamp(2020, 2, 4), "2020-02-04"),
    ],
)
def test_a_date_means_the_first_row_at_or_after_it(rng, at, label):
    y = pd.Series(rng.normal(size=60), pd.bdate_range("2020-01-01", periods=60))
    assert offline.test(y, tests="chow", at=at).to_dict()["tests"][0]["first_after"] == label


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": "cusum"}, "unknown test 'cusum': choose from rec-cusum"),
        ({"tests": "chow"}, "chow needs at"),
        ({"at": 500}, "can start from 1 to 49"),
        ({"at": "spring"}, "cannot read spring as a time like 0"),
        ({"tests": "chow-forecast", "at": 1}, "choose a date from 2 to 49"),
        ({"between": (40, 10)}, "two times in order, from 2 to 48"),
        ({"window": 0.001}, "use at least 0.02"),
        ({"lags": 30}, "needs at least"),
    ],
)
def test_impossible_requests_say_what_would_work(rng, options, message):
    with pytest.raises(InputError, match=message):
        offline.test(rng.normal(size=50), **options)


def test_the_plot_has_a_panel_for_each_path_and_takes_any_name(rng):
    y = pd.Series(rng.normal(size=50), [f"${i}^$" for i in range(50)], name="$\\bad$\x1b")
    battery = offline.test(y)
    figure = battery.plot()
    figure.savefig(BytesIO())
    assert len(figure.axes) == 8
    np.testing.assert_array_equal(
        figure.axes[1].lines[0].get_ydata(), battery["rec-cusum"].process.values
    )
    assert "\x1b" not in battery.summary()
