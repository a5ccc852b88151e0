"""What a series does all the time is no break, and hides none."""

import numpy as np
import pandas as pd
import pytest

import offline
from benchmarks.alarms.noise import arma, garch
from benchmarks.auto.generated import STABLE, bursts, late, wave
from benchmarks.speed.dating import level_shifts

pytestmark = pytest.mark.filterwarnings("error")


def share_right(draw, n, expected=(), within=5, runs=20):
    generator = np.random.default_rng(0)
    found = [offline.date(draw(generator, n)).indices for _ in range(runs)]
    return np.mean([each == pytest.approx(expected, abs=within) for each in found])


def chosen(dating):
    return {each.part: each.chosen for each in dating.choices}


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("growth, with noise in proportion", 200),
        ("growth, with noise in proportion", 2000),
        ("cycle seen 1.7 times", 300),
        ("counts with bursts", 4000),
    ],
)
def test_recurring_behaviour_is_seldom_a_break(name, rows):
    assert share_right(STABLE[name], rows) >= 0.6


def test_a_volatile_stretch_is_no_brief_regime():
    assert share_right(garch, 2000) >= 0.85


def test_a_cycle_that_grows_by_a_third_has_one_break():
    def draw(generator, n):
        return (10 + 3 * late(n)) * wave(n, 24) + generator.normal(size=n)

    assert share_right(draw, 480, (288,), 12, runs=5) >= 0.8


def test_counts_that_rise_get_noisier_without_a_break():
    assert share_right(lambda g, n: g.poisson(5 + np.arange(n) / 2), 400) >= 0.7


def test_a_slight_trend_does_not_explain_away_a_break_of_variance():
    def draw(generator, n):
        return 1000 + 0.1 * np.arange(n) + (1 + 1.5 * late(n)) * generator.normal(size=n)

    assert share_right(draw, 300, (180,), 20) >= 0.8


def test_a_break_of_variance_shows_through_garch():
    assert share_right(lambda g, n: (1 + 3 * late(n)) * garch(g, n), 2000, (1200,), 100) >= 0.5


@pytest.mark.parametrize(
    ("smooth", "part", "words"),
    [(20 * np.exp(np.arange(400) / 200), "mean", "curve"), (5 * wave(400, 180), "cycle", "a wave")],
)
def test_a_step_shows_through_a_curve_and_a_wave(smooth, part, words):
    def draw(generator, n):
        return smooth + 6 * late(n) + generator.normal(size=n)

    assert share_right(draw, 400, (240,), 0, runs=10) >= 0.8
    assert words in chosen(offline.date(draw(np.random.default_rng(0), 400)))[part]


def test_a_sharp_turn_is_no_cycle():
    def draw(generator, n):
        return 2 * np.cumsum(late(n)) + generator.normal(size=n)

    assert share_right(draw, 400, (240,), runs=10) >= 0.8


def test_a_sawtooth_is_a_cycle_and_no_row_of_breaks():
    assert share_right(lambda g, n: np.arange(n) % 75 / 5 + g.normal(size=n), 600, runs=10) >= 0.8


def test_a_smooth_curve_has_no_cycle():
    for width in (3, 4, 6):
        falling = 2 + 5 / (1 + np.exp((np.arange(52) - 31) / width))
        assert chosen(offline.date(falling.round(3)))["cycle"] == "none"


def test_bursts_hide_no_step_and_can_still_be_dated():
    generator = np.random.default_rng(0)
    onsets = np.isin(np.arange(4000), [200, 530, 1100, 1370, 1950, 2800, 3150, 3700])
    rate = 10 * (1 + late(4000)) * (1 + np.convolve(6 * onsets, 0.9 ** np.arange(60))[:4000])
    values = generator.poisson(rate) + 200.0 * (generator.random(4000) < 0.002)
    dating = offline.date(values)
    assert dating.indices == pytest.approx((2400,), abs=5)
    assert "bursts and dies away" in dating.summary()
    assert len(offline.date(values, min_segment=4).breaks) >= 2 * onsets.sum()


def test_clean_brief_plateaus_are_breaks_and_no_bursts():
    values = 6.0 * (np.arange(3000) % 613 // 20 == 15) + np.random.default_rng(0).normal(size=3000)
    assert len(offline.date(values).breaks) == 10


def test_bursts_do_not_drown_a_daily_cycle():
    generator, times = np.random.default_rng(0), pd.date_range("2026", periods=4000, freq="5min")
    rate = 10 * (1 + 0.6 * wave(4000, 288)) * bursts(generator, 4000)
    dating = offline.date(pd.Series(generator.poisson(rate), times))
    assert chosen(dating)["cycle"] == "a day (288 rows)"


def test_an_outage_in_a_cycle_has_two_edges():
    def draw(generator, n):
        is_up = (np.arange(n) < 2600) | (np.arange(n) >= 2720)
        return (50 + 30 * wave(n, 288)) * is_up + 2 * generator.normal(size=n)

    assert share_right(draw, 4000, (2600, 2720), 0, runs=8) >= 0.75


@pytest.mark.parametrize("period", [None, 24])
def test_a_cycle_that_doubles_changes_the_dynamics(period):
    values = (3 + 3 * late(960)) * wave(960, 24) + np.random.default_rng(0).normal(size=960)
    dating = offline.date(values, period=period)
    assert dating.indices == pytest.approx((576,), abs=6)
    assert dating.breaks[0].changed == ("dynamics",)
    before, after = (each.coefficients["cycle"] for each in dating.regimes)
    assert after / before == pytest.approx(2, rel=0.1)
    assert np.std(values - dating.fitted - dating.sample.cycle) == pytest.approx(1, abs=0.1)


def test_a_price_that_booms_has_turns_and_a_random_walk_says_why_it_has_none():
    walk = arma([1.0])(np.random.default_rng(0), 300)
    boom = np.interp(np.arange(300), [0, 150, 230, 299], [0, 0, 2.5, 1.5])
    prices = offline.date(np.exp(boom + 0.08 * (walk - walk[0])))
    assert chosen(prices)["mean"] == "major turns"
    assert any(abs(at - 230) < 25 for at in prices.indices)
    assert "no further than a random walk" in offline.date(walk).summary()


def test_among_many_steps_the_small_ones_are_not_taken_for_slopes():
    values, truth = level_shifts(30_000, 300)
    found = np.array(offline.date(values).indices)
    assert np.mean([np.abs(found - each).min() <= 20 for each in truth]) >= 0.975
