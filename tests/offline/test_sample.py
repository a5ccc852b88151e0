import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import offline
from detectors.errors import InputError


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_importing_the_package_loads_nothing_heavy():
    check = "import sys, offline; assert not {'numba', 'pandas', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize("name", offline.__all__)
def test_every_export_loads(name):
    assert callable(getattr(offline, name))


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.period_range("1960Q1", periods=3, freq="Q"), "1960Q2"),
        (pd.date_range("2024-03-01", periods=3), "2024-03-02"),
        (pd.date_range("2024-03-01", periods=3, freq="h", tz="UTC"), "2024-03-01 01:00:00+00:00"),
        (pd.Index([1898, 1899, 1900]), "1899"),
        (pd.Index(["a", "b", "c"]), "b"),
    ],
)
def test_a_pandas_index_gives_the_labels(index, label):
    sample = offline.prepare(pd.Series([1, 2, None], index, dtype="Int64", name="flow"))
    assert (sample.label(1), sample.skipped, sample.describe()) == (
        label,
        (2,),
        "flow on intercept",
    )


def test_the_trend_is_in_time_and_not_in_rows(rng):
    time = np.cumsum(np.r_[np.ones(100), np.full(100, 9.0)])
    y = 0.5 * time + rng.normal(size=200)
    assert offline.date(y, time=time, trend=True, method="bai-perron").verdict == "no-break"
    assert offline.date(y, trend=True, method="bai-perron").verdict == "breaks"


def test_a_counter_becomes_its_rate_and_a_restart_is_left_out():
    sample = offline.prepare([0, 10, np.nan, 40, 3, 23], time=[0, 1, 2, 4, 5, 7], counter=True)
    assert (sample.y.tolist(), sample.index.tolist()) == ([10, 10, 10], [1, 3, 5])
    assert "restarted at index 4" in sample.notes[1]


def test_a_redundant_column_is_named_and_dropped(rng):
    odd = np.arange(50) % 2
    x = {"odd": odd, "even": 1 - odd, "far": 1e9 + rng.normal(size=50), "flat": np.full(50, 0.1)}
    sample = offline.prepare(rng.normal(size=50), x)
    assert (sample.x_names, sample.dropped) == (("intercept", "odd", "far"), ("even", "flat"))
    assert "even, flat" in sample.notes[0]


def test_a_users_column_does_not_hide_the_models(rng):
    sample = offline.prepare(rng.normal(size=20), {"trend": rng.normal(size=20)}, trend=True)
    assert sample.x_names == ("intercept", "trend", "trend_")


@pytest.mark.parametrize(("step", "phase_count"), [("1h", 24), ("5min", 288)])
def test_a_daily_peak_is_no_break_even_across_a_gap(rng, step, phase_count):
    time = pd.date_range("2024-01-01", periods=14 * phase_count, freq=step)
    shift = np.arange(len(time)) >= 11 * phase_count
    y = pd.Series(20 * (time.hour == 12) + 5 * shift + rng.normal(size=len(time)), time)
    y = y.drop(time[phase_count : phase_count + 7])
    dating = offline.date(y, period="1d", method="bai-perron")
    assert dating.indices == (11 * phase_count - 7,)
    assert dating.regimes[0].residual_sd == pytest.approx(1, abs=0.15)


def test_the_inputs_are_not_changed(rng):
    y, x = rng.normal(size=(2, 60))
    before = y.copy(), x.copy()
    offline.date(y, fixed=x, method="bai-perron").to_dict()
    offline.test(y, x)
    np.testing.assert_array_equal((y, x), before)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a", "b"], {}, "y must hold real numbers"),
        ([1j, 2], {}, "complex"),
        (np.ones((4, 2)), {}, r"shape \(4, 2\)"),
        ([1, 2, 3], {"x": [1, 2]}, "x has 2 rows, but y has 3"),
        ([1, 2, 3], {"time": [1, 2]}, "time has 2 rows"),
        ([1, 2, 3], {"lags": -1}, "lags must be a whole number"),
        ([1, 2, 3], {"period": "1d"}, "give a count of rows"),
        ([1, 2, 3], {"period": 1}, "at least 2"),
        ([1e200, 2, 3], {}, "rescale"),
        (pd.Series([1, 2]), {"x": pd.Series([1, 2], [5, 6])}, "different indexes"),
        (offline.prepare([1, 2]), {"lags": 1}, "already has its model"),
    ],
)
def test_unusable_input_is_refused_by_name(y, options, message):
    with pytest.raises(InputError, match=message):
        offline.prepare(y, **options)


def test_a_summary_keeps_ordinary_text_and_spells_out_control_characters():
    y = pd.Series(np.repeat([0.0, 1.0], 10), name="d\u00e9bit\u00a0net\x1b[2J\n")
    assert "d\u00e9bit\u00a0net\\x1b[2J\\n on" in offline.date(y, method="bai-perron").summary()


def test_times_left_as_text_or_durations_keep_their_spacing():
    days = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-09"])
    for time in (days, list(days.strftime("%Y-%m-%d")), days - days[0]):
        sample = offline.prepare([1.0, 3.0, 2.0, 5.0], time=time, trend=True)
        assert sample.x[:, 1].tolist() == [0, 1, 2, 8]


@pytest.mark.parametrize("role", ["x", "fixed", "time", "labels"])
def test_misaligned_columns_are_refused_in_any_role(rng, role):
    y = pd.Series(rng.normal(size=20))
    given = {"price": y[::-1]} if role in ("x", "fixed") else y[::-1]
    with pytest.raises(InputError, match="different indexes"):
        offline.prepare(y, **{role: given})


def test_dates_are_not_taken_for_values(rng):
    table = pd.DataFrame({"day": pd.date_range("2020", periods=20), "y": rng.normal(size=20)})
    for arguments in ([table["day"]], [table["day"].to_numpy()], [table["y"], table]):
        with pytest.raises(InputError, match="they are dates"):
            offline.prepare(*arguments)


@pytest.mark.parametrize("period", [[4, 12], float("nan"), float("inf")])
def test_a_period_is_one_count_or_duration(rng, period):
    with pytest.raises(InputError, match="period must be"):
        offline.prepare(rng.normal(size=40), period=period)


@pytest.mark.parametrize("name", ["level", "dynamics", "variance"])
def test_a_regressor_does_not_pass_for_a_kind_of_change(rng, name):
    x, noise = rng.normal(size=(2, 200))
    y = np.repeat([3, -3], 100) * x + noise
    assert [found.changed for found in offline.date(y, {name: x}).breaks] == [(f"{name}_",)]


def test_a_cycle_in_rows_says_where_an_absent_row_shifts_it(rng):
    months, weekdays = (
        pd.period_range("2000-01", periods=61, freq="M"),
        pd.bdate_range("2020", periods=60),
    )
    y = rng.normal(size=60)
    (note,) = offline.prepare(y, time=months.delete(30), period=12).notes
    assert "skips or repeats near 2002-08" in note
    assert not offline.prepare(y, time=months[:60], period=12).notes
    assert not offline.prepare(y, time=weekdays, period=5).notes


@pytest.mark.parametrize("frequency", ["MS", "ME", "QS", "QE", "YS"])
def test_a_trend_over_months_is_a_straight_line(rng, frequency):
    y = pd.Series(rng.normal(size=30), pd.date_range("1990", periods=30, freq=frequency))
    assert offline.prepare(y, trend=True).x[:, 1] == pytest.approx(np.arange(30))
