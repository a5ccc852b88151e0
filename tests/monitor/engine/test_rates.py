"""Small seeded versions of the benchmarks in benchmarks/alarms."""

import numpy as np
import pytest

from benchmarks.alarms import real_feeds
from benchmarks.alarms.changes import both_found, outcome, zivot
from benchmarks.alarms.false_alarms import rates
from benchmarks.alarms.noise import FURTHER, LISTED
from tests.support.playing import of_kind, play


def test_gaussian_noise_gives_the_promised_rate():
    assert 0.4 <= rates(LISTED["Gaussian"], 50)["alarm"] <= 1.5


@pytest.mark.parametrize("name", [name for name in LISTED if "GARCH" not in name])
def test_other_noise_keeps_it(name):
    measured = rates(LISTED[name], 25)
    assert measured["alarm"] <= 2
    assert measured["break"] <= 0.15


@pytest.mark.parametrize(
    "name", ["Cauchy", "mostly zero", "two modes", "MA(0.7)", "AR(0.7), t(3) shocks", "AR(0.97)"]
)
def test_so_does_noise_that_is_further_from_the_model(name):
    assert rates(FURTHER[name], 20)["alarm"] <= 2


@pytest.mark.parametrize(
    "name",
    ["AR(0.98) under noise", "a lag of 12", "a moving average of 5", "stochastic volatility"],
)
def test_so_does_noise_that_the_model_leaves_in_runs(name):
    # Alarms on these come in clusters, so it takes more series to measure the rate.
    assert rates(FURTHER[name], 80)["alarm"] <= 2


def test_volatility_clusters_are_seldom_confirmed():
    assert rates(LISTED["GARCH(0.1, 0.85)"], 4)["break"] <= 3


@pytest.mark.parametrize(("every", "series", "length"), [(500, 4, 20_000), (100_000, 20, 300_000)])
def test_the_rate_follows_the_setting(every, series, length):
    measured = rates(LISTED["Gaussian"], series, length=length, false_alarm_every=every)
    assert 0.4 <= measured["alarm"] * every / 1e4 <= 1.5


@pytest.mark.parametrize(
    ("name", "longest"),
    [("+0.5 sd", 90), ("+1 sd", 24), ("+2 sd", 7), ("sd x 2", 21), ("sd x 0.5", 38)],
)
def test_changes_are_found_soon_once_and_named(name, longest):
    measured = outcome(name, 100)
    assert measured.delay <= longest
    assert measured.once_and_right >= (0.8 if name == "+0.5 sd" else 0.9)


def test_the_date_interval_covers_the_truth():
    assert 0.92 <= outcome("-1 sd", 400).coverage <= 0.98


@pytest.mark.parametrize(
    "name", ["+50 sd", "+5 sd in AR(0.95)", "+2 sd on a trend", "white noise to AR(0.7)"]
)
def test_harder_changes_are_mostly_found_once_and_named(name):
    assert outcome(name, 50).once_and_right >= 0.8


@pytest.mark.parametrize(("design", "stable"), [("step", 100), ("walk", 2_000)])
def test_zivots_changes_are_put_on_the_slope(design, stable):
    assert zivot(design, stable, 100) >= 0.9


def test_a_second_break_soon_after_the_first_is_found_too():
    assert both_found(1, -1, 100) >= 0.9


def test_real_feeds_give_far_fewer_events_outside_their_windows_than_adwin(shared):
    feeds = list(real_feeds.read_feeds(shared / "data/nab"))
    events = [play(values, seconds=seconds) for _, seconds, values, _ in feeds]
    ours = real_feeds.score(feeds, [[at for at, _ in real_feeds.reported(one)] for one in events])
    from benchmarks.alarms.peers import PEERS

    adwin = real_feeds.score(feeds, [PEERS["ADWIN"](feed[2]) for feed in feeds])
    assert ours[0] >= adwin[0]
    assert ours[2] <= adwin[2] / 3


@pytest.mark.parametrize("name", ["art_daily_no_noise", "art_daily_small_noise", "art_noisy"])
def test_a_clean_cycle_gives_no_break_once_it_is_learnt(shared, name):
    path = shared / f"data/nab/artificialNoAnomaly/{name}.csv"
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    assert all(event.index < 3 * 288 for event in of_kind(play(values), "break"))
    assert of_kind(play(values, model={"period": "1d"}), "break") == []
