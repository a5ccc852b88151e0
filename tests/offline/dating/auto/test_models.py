"""What ``auto`` chooses, names and honours."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.datasets import nile

import offline
from benchmarks.alarms.noise import arma
from benchmarks.auto.generated import wave
from benchmarks.speed.dating import level_shifts
from detectors.errors import InputError
from offline.dating.probabilistic.coverage import coverage_interval

ROWS = np.arange(600)
LATE = ROWS >= 360


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def chosen(dating):
    return {each.part: each.chosen for each in dating.choices}


def only_break(dating, near=360, within=3):
    (found,) = dating.breaks
    assert abs(found.index - near) <= within
    return found


def timed(values, frequency):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values), freq=frequency))


def test_nile():
    table = nile.load_pandas().data.astype(int)
    dating = offline.date(table.set_index("year")["volume"])
    found = only_break(dating, 28, 0)
    assert (found.last_before, found.first_after, found.changed) == ("1898", "1899", ("level",))
    # strucchange's interval is 25 to 32.
    assert 25 <= found.interval.from_index < 28 < found.interval.to_index <= 32
    assert dating.probabilities[0].sum() == pytest.approx(1)
    assert "no slope" in dating.summary()


def test_a_kink_changes_the_trend_and_a_step_on_a_trend_the_level(generator):
    kink = offline.date(5 + 0.2 * np.cumsum(LATE) + generator.normal(size=600))
    assert only_break(kink, within=15).changed == ("trend",)
    before, after = (each.coefficients for each in kink.regimes)
    assert before == {"intercept": pytest.approx(5, abs=0.2), "trend": 0}
    assert after == pytest.approx({"intercept": 5 - 0.2 * 359, "trend": 0.2}, rel=0.03)
    step = offline.date(10 * ROWS + 4 * LATE + generator.normal(size=600))
    assert only_break(step).changed == ("level",)


def test_level_and_variance_together_are_one_break(generator):
    found = only_break(offline.date(3 * LATE + (1 + 2 * LATE) * generator.normal(size=600)))
    assert found.changed == ("level", "variance")


def test_level_and_variance_apart_are_two(generator):
    dating = offline.date(4 * (ROWS >= 150) + (1 + 3 * LATE) * generator.normal(size=600))
    assert dating.indices == pytest.approx((150, 360), abs=5)
    assert [each.changed for each in dating.breaks] == [("level",), ("variance",)]


def test_a_regressor_is_named_when_its_slope_changes(generator):
    load, price = generator.normal(size=(2, 600))
    values = (1 + 3 * LATE) * load + price + generator.normal(size=600)
    assert only_break(offline.date(values, {"load": load, "price": price})).changed == ("load",)


def test_a_fixed_regressor_keeps_one_coefficient(generator):
    load = 50 + arma([0.95])(generator, 600)
    dating = offline.date(2 * load + 3 * LATE + generator.normal(size=600), fixed={"load": load})
    only_break(dating)
    for regime, rows in zip(dating.regimes, (0, -1), strict=True):
        slope = regime.coefficients["load"]
        assert abs(slope - 2) < 3 * regime.standard_errors["load"] < 0.1
        assert regime.coefficients["intercept"] + slope * load[rows] == pytest.approx(
            dating.fitted[rows]
        )


@pytest.mark.parametrize("lags", [None, 1])
def test_a_change_of_persistence(generator, lags):
    values = np.where(LATE, arma([0.85])(generator, 600), generator.normal(size=600))
    dating = offline.date(values, lags=lags)
    assert only_break(dating, within=25).changed == ("dynamics",)
    assert [each.coefficients["lag1"] for each in dating.regimes] == pytest.approx(
        [0, 0.85], abs=0.15
    )


def test_a_declared_lag_does_not_split_a_step_or_mind_a_spike(generator):
    values = arma([0.5])(generator, 600) + 8 * LATE
    values[100] += 40
    only_break(offline.date(values, lags=1))


@pytest.mark.parametrize("period", [2, 7, 12, 17.3, 50])
def test_finds_a_period_without_a_calendar(generator, period):
    values = 4 * np.cos(2 * np.pi * ROWS / period) + 3 * LATE + generator.normal(size=600)
    dating = offline.date(values)
    only_break(dating)
    assert float(chosen(dating)["cycle"].split()[0]) == pytest.approx(period, abs=0.03)


def test_a_day_within_a_week_across_gaps(generator):
    hours = np.arange(24 * 7 * 8)
    values = 5 * wave(len(hours), 24) - 4 * (hours // 24 % 7 > 4) + 3 * (hours >= 900)
    series = timed(values + generator.normal(size=len(hours)), "h")
    dating = offline.date(series.drop(series.index[200:231]))
    only_break(dating, 900 - 31)
    assert chosen(dating)["cycle"] == "a day (24 rows) and a week (168 rows)"


def test_a_season_that_grows_with_the_level_is_no_break(generator):
    level = 100 + 2 * np.arange(180)
    dating = offline.date(
        timed(level * (1 + 0.3 * wave(180, 12)) + 3 * generator.normal(size=180), "MS")
    )
    assert not dating.breaks
    assert chosen(dating)["cycle"] == "a year (12 rows)"


def test_days_that_are_noisier_than_nights_are_no_break(generator):
    is_day = np.arange(2880) % 288 // 96 == 1
    values = (20 + 60 * is_day) * (1 + 0.05 * generator.normal(size=2880))
    assert not offline.date(timed(values, "5min")).breaks


@pytest.mark.parametrize("levels", [[0, 4] * 5, range(0, 40, 4), [0, 5, 2] * 4])
def test_evenly_spaced_steps_are_breaks_and_no_cycle(generator, levels):
    values = np.repeat(levels, 60)
    dating = offline.date(values + generator.normal(size=len(values)))
    assert dating.indices == pytest.approx(range(60, len(values), 60), abs=3)


def test_a_smooth_curve_breaks_only_at_its_major_turn(generator):
    bump = np.convolve(np.minimum(ROWS, 720 - ROWS), np.hanning(41) / 20, "same")[20:-20]
    dating = offline.date(bump + np.cumsum(arma([0.8])(generator, 560)) / 10)
    assert only_break(dating, 340, 15).changed == ("trend",)
    assert chosen(dating)["mean"] == "major turns"


def test_a_long_series_says_that_its_search_is_not_exact():
    values, truth = level_shifts(30_000, 25)
    dating = offline.date(values)
    assert dating.indices == pytest.approx(truth, abs=30)
    assert not dating.exact
    assert "not exact" in dating.summary()
    assert offline.date(values[:1000]).exact


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_each_interval_is_that_of_its_probabilities(generator, level):
    values = (
        2 * (ROWS >= 100)
        - 1.5 * (ROWS >= 250)
        + (1 + 2 * (ROWS >= 450)) * generator.normal(size=600)
    )
    dating = offline.date(values, level=level)
    assert len(dating.breaks) == 3
    for found, probabilities in zip(dating.breaks, dating.probabilities, strict=True):
        first, last = coverage_interval(probabilities, level)
        assert found.interval.from_index == min(first, found.index)
        assert found.interval.to_index == max(last, found.index)


def test_a_count_keeps_the_clearest_breaks(generator):
    values = (
        2 * (ROWS >= 100) + 9 * (ROWS >= 250) + (1 + 5 * (ROWS >= 450)) * generator.normal(size=600)
    )
    free = offline.date(values).indices
    assert free == pytest.approx((100, 250, 450), abs=4)
    assert offline.date(values, breaks=0).indices == ()
    assert offline.date(values, breaks=1).indices == free[1:2]
    assert offline.date(values, max_breaks=2).indices == free[1:]
    assert offline.date(values, max_breaks=900).indices == free
    forced = offline.date(values, breaks=5)
    assert len(forced.breaks) == 5
    assert "left free, it would be 3" in forced.summary()
    assert min(each.n for each in offline.date(values, trim=0.3).regimes) >= 180


def test_an_impossible_request_says_what_would_work(generator):
    with pytest.raises(InputError, match="ask for at most 3"):
        offline.date(generator.normal(size=100), breaks=4, trim=0.25)
    with pytest.raises(InputError, match="max_breaks is 1"):
        offline.date(generator.normal(size=100), breaks=2, max_breaks=1)


_VALUES = st.sampled_from([0.0, 1.0, 1e9, np.nan]) | st.integers(-(10**6), 10**6).map(
    lambda i: i / 7
)
_RUNS = st.lists(st.tuples(_VALUES, st.integers(1, 12)), min_size=4, max_size=40)
_OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "lags": st.integers(1, 2),
        "trend": st.just(True),
        "period": st.integers(2, 9),
        "counter": st.just(True),
        "breaks": st.integers(0, 4),
        "max_breaks": st.integers(4, 5),
    },
)


@settings(max_examples=300)
@given(_RUNS, _OPTIONS, st.booleans())
def test_any_series_gets_a_consistent_answer(runs, options, is_cumulative):
    values = np.repeat(*map(list, zip(*runs, strict=True)))
    try:
        dating = offline.date(np.nancumsum(values) if is_cumulative else values, **options)
    except InputError:
        assert options.get("breaks")
        return
    json.dumps(dating.to_dict(), allow_nan=False)
    if dating.verdict == "too-little-data":
        return
    assert len(dating.breaks) == options.get("breaks", len(dating.breaks))
    assert len(dating.breaks) <= options.get("max_breaks", len(values))
    assert sum(each.n for each in dating.regimes) == dating.sample.n
    assert min(each.n for each in dating.regimes if each.from_index != dating.provisional) >= 3
    assert np.isfinite(dating.fitted).all()
    for found in dating.breaks:
        assert found.changed
        assert found.interval.from_index <= found.index <= found.interval.to_index


@pytest.mark.parametrize("fill", [4294967295, -1e30])
def test_a_fill_value_is_a_spike_and_hides_nothing(generator, fill):
    values = np.where(ROWS == 20, fill, 4 * LATE + generator.normal(size=600))
    dating = offline.date(values)
    only_break(dating)
    assert 20 in dating.spikes


def test_a_cycle_may_have_more_phases_than_there_are_rows(generator):
    series = timed(generator.normal(size=240), "h").between_time("09:00", "10:00")
    series += np.tile([0, 20], 10) + 9 * (np.arange(20) >= 12)
    assert offline.date(series, period="1d").indices == (12,)


def test_an_exact_line_has_no_cycle():
    dating = offline.date(0.1 * ROWS)
    assert (dating.indices, chosen(dating)["mean"], chosen(dating)["cycle"]) == (
        (),
        "trend",
        "none",
    )
