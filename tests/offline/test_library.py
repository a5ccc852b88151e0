"""The library as a pandas user meets it: order, formulas, times, tables and plots."""

import inspect
import io
import json
import pickle
import time
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure

import breakline
from breakline import _progress
from offline.core import progress
from offline.core.sizes import Size, percent_in_words
from offline.dating.dispatch import METHODS, method_options
from offline.regimes.dispatch import MODELS, model_options
from offline.stability.battery import TESTS

ROWS = np.arange(120)
LATE = ROWS >= 70
NOISE = np.random.default_rng(0).normal(size=120)
INDEXES = {
    "days": pd.date_range("2020-01-01", periods=120),
    "zoned": pd.date_range("2020-01-01", periods=120, freq="h", tz="Europe/Paris"),
    "quarters": pd.period_range("1990Q1", periods=120, freq="Q"),
    "text": pd.period_range("1990Q1", periods=120, freq="Q").astype(str),
    "years": pd.Index(1900 + ROWS),
    "decimal": pd.Index(1950 + ROWS / 12),
}


def stepped(index="days"):
    return pd.Series(20 + 5 * LATE + NOISE, INDEXES[index], name="y")


@pytest.fixture
def table():
    generator = np.random.default_rng(1)
    x, z = generator.uniform(1, 9, size=(2, 120))
    shop = generator.choice(["a", "b", "c"], 120)
    y = (2 + 2 * LATE) * np.log(x) + z + 3 * (shop == "b") + 0.2 * NOISE
    return pd.DataFrame({"y": y, "x": x, "z": z, "shop": shop, "day": INDEXES["days"]})


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("order", [ROWS[::-1], np.random.default_rng(2).permutation(120)])
def test_rows_are_put_in_time_order(index, order):
    y = stepped(index)
    dating = breakline.date(y.iloc[order], method="bai-perron")
    assert dating.breaks == breakline.date(y, method="bai-perron").breaks
    assert "sorted by time" in dating.summary()
    fit = breakline.fit(y.iloc[order], model="intervention", at=y.index[70])
    assert (fit.at, fit.effect.estimate) == (y.index[70], pytest.approx(5, abs=0.5))


def test_leftover_row_numbers_are_no_time():
    newest_first = pd.Series(stepped().to_numpy()[::-1])
    assert breakline.date(newest_first[::-1], method="bai-perron").indices == (70,)


@pytest.mark.parametrize("index", INDEXES)
def test_times_select_rows_of_the_series(index):
    y = stepped(index)
    dating = pickle.loads(pickle.dumps(breakline.date(y, method="bai-perron")))
    (found,), late = dating.breaks, dating.regimes[1]
    assert (y.loc[found.time_before], y.loc[found.time]) == (y.iloc[69], y.iloc[70])
    assert y.loc[late.start : late.end].equals(y.iloc[70:])
    assert found.time in y.loc[found.interval.start : found.interval.end].index
    assert y.loc[dating.to_frame()["time"]].tolist() == y.loc[dating.times].tolist() == [y.iloc[70]]
    assert dating.to_frame("rows")["observed"].equals(y.rename("observed"))
    assert y.loc[breakline.test(y, tests="sup-f").to_frame().time["sup-f"]] == y.iloc[70]
    json.dumps([asdict(found), asdict(late)])


def test_a_formula_gives_the_regression_of_statsmodels(table):
    table.loc[5, "shop"], table.loc[9, "x"] = None, np.nan
    model = {"data": table[::-1], "time": "day", "fixed": "z + C(shop)"}
    dating = breakline.date("y ~ np.log(x)", method="bai-perron", **model)
    assert (dating.indices, dating.sample.skipped) == ((70,), (5, 9))
    peer = smf.ols("y ~ late * np.log(x) + z + C(shop)", table.assign(late=1 * LATE)).fit().params
    peer = peer.rename({"Intercept": "intercept"})
    early = dating.regimes[0].coefficients
    assert early == pytest.approx(peer[list(early)].to_dict())
    assert breakline.date("y ~ np.log(x)", **model).breaks[0].changed == ("level", "np.log(x)")


@pytest.mark.parametrize("fixed", [None, "1", "z + shop"])
def test_a_formula_may_leave_out_the_intercept(table, fixed):
    table["x"] += 1e4 * (fixed is None)
    dating = breakline.date("y ~ x - 1", data=table, fixed=fixed, method="bai-perron", breaks=1)
    table["late"] = 1 * (dating.indices[0] <= ROWS)
    peer = smf.ols(f"y ~ 0 + x + x:late + {fixed or 0}", table).fit()
    assert dating.by_count[1].rss == pytest.approx(peer.ssr)
    assert dating.regimes[0].coefficients["x"] == pytest.approx(peer.params["x"])
    stable = smf.ols(f"y ~ 0 + x + {fixed or 0}", table).fit()
    battery = breakline.test("y ~ x - 1", data=table, fixed=fixed, at=dating.indices[0])
    expected = pytest.approx(peer.compare_f_test(stable)[0])
    assert battery["chow"].statistic == dating.tests["supF(1)"].statistic == expected
    path = breakline.fit("y ~ x - 1", data=table, fixed=fixed, model="recursive").to_frame()
    assert path["x"].iloc[-1] == pytest.approx(stable.params["x"])


def test_a_formula_sees_the_callers_names(table):
    def halved(values):
        return values / 2

    sample = breakline.prepare("y ~ halved(x) + z", data=table, fixed="z")
    assert (sample.x[:, 1].tolist(), sample.fixed_names) == (halved(table.x).tolist(), ("z",))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ price", "price"),
        ("y ~ (x", "cannot use the formula"),
        ("price", "must name a column"),
        ("shop ~ x", "one column of numbers"),
        ("y ~ x - 1", "use bai-perron"),
        ("y ~ 0", "needs an intercept"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(table, formula, cause):
    with pytest.raises(breakline.InputError, match=cause):
        breakline.date(formula, data=table)


def test_the_table_shows_the_quantity_that_changed():
    # The trend makes the first regime's values vary far more than the second's.
    rows = np.arange(400)
    noise = np.random.default_rng(3).normal(size=400) * np.where(rows < 300, 1, 4)
    dating = breakline.date(rows + noise, method="joint", trend=True, max_breaks=1)
    ((size,),) = dating.sizes
    assert (size.before, size.after) == pytest.approx((1, 4), rel=0.2)
    assert f"sd {size.figures()}" in dating.summary()


@pytest.mark.parametrize(
    ("step", "unit", "slope"),
    [("YS", "a year", 1), ("QS", "a quarter", 1), ("5min", "an hour", 12)],
)
def test_a_slope_is_given_in_a_unit_of_the_datas_pace(step, unit, slope):
    y = pd.Series(np.cumsum(1 + 2 * LATE) + 0.1 * NOISE, pd.date_range("1900", None, 120, step))
    size = breakline.date(y, method="bai-perron", trend=True, breaks=1).sizes[0][-1]
    assert (size.before, size.after) == pytest.approx((slope, 3 * slope), rel=0.01)
    assert size.unit == unit


def test_logarithms_and_differences_are_reported_in_the_users_terms():
    y = 200 * np.exp(0.01 * NOISE) * np.where(LATE, 0.7, 1)
    ((size,),) = breakline.date(y, method="bai-perron", log=True).sizes
    assert (size.before, size.percent) == pytest.approx((200, -30), rel=0.02)
    dating = breakline.date(stepped().cumsum(), method="bai-perron", difference=True)
    assert dating.indices == (70,)
    assert "change in y" in dating.headline()


@pytest.mark.parametrize("method", ["auto", "bai-perron", "joint"])
def test_rounding_errors_are_not_printed(method):
    exact = pd.Series(np.where(ROWS >= 71, 0.3, 0) + 0.1 * (ROWS % 4), INDEXES["decimal"])
    dating = breakline.date(exact, method=method, period=4, max_breaks=1)
    assert [each.residual_sd for each in dating.regimes] == [0, 0]
    assert "1955.833 | 1955.917" in dating.summary()
    assert "33333" not in dating.summary()


def test_a_test_that_cannot_be_made_has_no_figures():
    dating = breakline.date(NOISE + 9 * (ROWS // 40), method="bai-perron", min_segment=25)
    test = dating.tests["supF(3|2)"]
    assert np.isnan([test.statistic, test.p_value]).all()
    assert "no regime has room" in dating.summary()


def test_a_date_between_two_likely_ones_is_explained():
    y = 0.1 * NOISE + np.select([ROWS < 40, ROWS < 80], [0, 5], 10)
    y[60:] = 10 - y[:60][::-1]
    dating = breakline.date(y, method="probabilistic", change="coefficients")
    assert dating.indices == (60,)
    assert "The date 60 is the mean of all dates" in dating.summary()


def test_breaks_in_too_few_rows_carry_a_warning():
    generator = np.random.default_rng(4)
    draws = generator.normal(size=(30, 54, 9))
    datings = [breakline.date(each[:, 0], each[:, 1:], method="bai-perron") for each in draws]
    false = [each for each in datings if each.breaks]
    assert false
    assert all("for 9 coefficients" in each.notes[-1] for each in false)


@pytest.mark.parametrize(
    ("wanted", "indices"),
    [
        ({"min_percent": 10}, (80,)),
        ({"direction": "up"}, (40,)),
        ({"since": "f00d0" + "051"}, (80,)),
        ({"since": "f00d0081ab"}, ()),
        ({"direction": "up", "min_percent": 10}, ()),
    ],
)
def test_filters_keep_the_breaks_that_matter(wanted, indices):
    commits = [f"f00d{row:04}ab" for row in ROWS]
    y = pd.Series(np.repeat([100, 105, 80], 40) + 0.5 * NOISE, commits)
    dating = breakline.date(y, method="bai-perron", **wanted)
    assert (dating.indices, len(dating.regimes), len(dating.sizes)) == (indices, 3, len(indices))
    assert "Left out" in dating.notes[-1]


def test_an_unknown_commit_is_refused():
    y = pd.Series(NOISE, [f"f00d{row:04}ab" for row in ROWS])
    with pytest.raises(breakline.InputError, match="no commit"):
        breakline.date(y, since="1234567")


@pytest.mark.parametrize(
    "compute",
    [
        breakline.date,
        breakline.test,
        lambda y: breakline.test(y, tests="ols-cusum"),
        lambda y: breakline.fit(y, model="rolling"),
        lambda y: breakline.fit(y, model="intervention", at=y.index[70]),
    ],
)
def test_every_result_has_a_frame_a_view_and_a_plot_on_given_axes(compute):
    result = compute(stepped().rename("<b>y"))
    assert len(result.to_frame())
    html = result._repr_html_()
    assert ("<table>" in html, "&lt;b&gt;y" in html, "<b>" in html) == (True, True, False)
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert result.plot(ax=right) is figure
    assert (len(figure.axes), left.has_data(), right.has_data()) == (2, False, True)
    figure.savefig(io.BytesIO(), format="pdf")


def test_a_repr_has_the_dates():
    assert "2020-03-11 (level)" in repr(breakline.date(stepped()))
    assert "2020-03-11" in repr(breakline.test(stepped()))


def test_help_names_every_method_and_option():
    expected = {
        breakline.date: [*METHODS, *(name for each in METHODS for name in method_options(each))],
        breakline.fit: [*MODELS, *(name for each in MODELS for name in model_options(each))],
        breakline.test: [name for name in TESTS if "-f-" not in name],
        breakline.prepare: [],
    }
    for function, names in expected.items():
        words = set(function.__doc__.translate(str.maketrans("`,.:;", "     ")).split())
        assert {*names, *inspect.signature(function).parameters} <= words


def test_a_long_call_shows_progress_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0.01)
    for is_terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda is_terminal=is_terminal: is_terminal
        monkeypatch.setattr("sys.stderr", stream)
        with progress.working("Dating"):
            progress.report(0.4)
            deadline = time.monotonic() + (30 if is_terminal else 0.05)
            while "40%" not in stream.getvalue() and time.monotonic() < deadline:
                time.sleep(0.01)
        assert ("40%" in stream.getvalue()) == is_terminal


def test_the_kernel_likelihood_reports_its_progress():
    y, shares = np.random.default_rng(5).normal(size=1500) * np.repeat([1, 3], 750), []
    with progress.followed_by(shares.append):
        dating = breakline.date(y, method="probabilistic", likelihood="kernel", form="sequential")
    assert dating.indices == pytest.approx([750], abs=15)
    assert shares
    assert all(0 < share < 1 for share in shares)


def test_a_declared_cycle_follows_the_local_clock():
    stamps = pd.date_range("2025-03-10", periods=24 * 40, freq="h", tz="Europe/Berlin")
    y = pd.Series(50.0 * (stamps.hour == 9), stamps)
    spelt = y.set_axis([each.isoformat() for each in stamps])
    for series, zone in ((y, None), (spelt, None), (y.tz_convert("UTC"), "Europe/Berlin")):
        dating = breakline.date(series, method="sequential", period="1d", timezone=zone)
        assert [each.residual_sd for each in dating.regimes] == [0]


def test_a_month_is_a_period_and_holidays_are_left_out():
    days = pd.date_range("2024-01-01", "2024-12-31")
    y = pd.Series(100.0 + 50 * (days.day <= 5), days)
    y[["2024-12-25", "2024-12-26", "2024-06-11"]] = 0
    dating = breakline.date(y, method="sequential", period="1M", holidays=["DE", days[162]])
    assert [(each.n, each.residual_sd) for each in dating.regimes] == [(366 - 10, 0)]


@pytest.mark.parametrize(("after", "words"), [(0, "-100%"), (1e-13, "-100%"), (0.006, "-99.4%")])
def test_a_percentage_does_not_show_rounding_errors(after, words):
    assert percent_in_words(Size("level", "mean", 1.0, after)) == words
