"""Small seeded versions of benchmarks/situations.py and of the traffic in benchmarks/alarms."""

import numpy as np
import pytest

from benchmarks import situations
from benchmarks.alarms import everyday, real_traffic
from tests.support.playing import START, of_kind, play


@pytest.mark.parametrize("name", situations.LIVE)
def test_an_everyday_situation_gets_the_right_breaks(name):
    assert situations.share_right(name, range(10), vary=False) >= 0.9


@pytest.mark.parametrize("name", real_traffic.FEEDS)
def test_a_fall_to_zero_in_a_real_feed_is_one_level_break(shared, name):
    assert real_traffic.falls_found(real_traffic.read_feed(shared / "data", name), 0, 4) == 4


@pytest.mark.parametrize("name", real_traffic.REAL_FALLS)
def test_a_real_collapse_is_a_prompt_alarm_and_a_level_break_at_the_first_look(shared, name):
    days, rows = real_traffic.real_fall(shared / "data", name)
    assert 0 <= days <= 5
    assert rows <= 30


def test_victorias_electricity_is_quiet_in_its_own_calendar(shared):
    seconds, values = real_traffic.read_feed(shared / "data", "vic_elec_utc")
    assert len(of_kind(play(values, seconds=seconds, model=real_traffic.VICTORIA), "break")) <= 6


def test_new_traffic_is_quiet_and_not_blind_at_any_age():
    false_breaks, found = real_traffic.young_series(300, 20)
    assert false_breaks <= 1
    assert found >= 0.9


@pytest.mark.parametrize("feed", everyday.FEEDS)
def test_traffic_of_any_shape_gets_the_right_breaks_and_no_echo(feed):
    assert [name for name in everyday.HAPPENINGS if not everyday.is_right(feed, name, 0)] == []


@pytest.mark.parametrize("rows", [4, 8, 18])
@pytest.mark.parametrize("feed", ["shop", "steady"])
def test_the_end_of_a_dip_is_no_break(feed, rows):
    seconds, values, start = everyday.generate(feed, "nothing", 1)
    values[start : start + rows] *= 0.45
    events = of_kind(play(values, seconds=seconds), "break", "transient")
    (event,) = [event for event in events if 0 <= event.index - start < 300]
    assert (event.from_index, event.to_index) == (start, start + rows)


def test_a_change_that_takes_an_hour_is_quoted_in_full():
    seconds, values, _ = everyday.generate("steady", "halves over an hour", 0)
    (event,) = of_kind(play(values, seconds=seconds), "break")
    assert event.change.percent == pytest.approx(-50, abs=3)


def test_traffics_ordinary_drift_raises_few_alarms():
    seconds, values = real_traffic.new_traffic(np.random.default_rng(0), 300, 70)
    alarms = of_kind(play(values, seconds=seconds), "alarm")
    assert sum(alarm.index > 14 * 288 for alarm in alarms) < 8  # one a week


@pytest.mark.parametrize(("rows", "ratio", "step"), [(200, 3, 300), (600, 2.5, 300), (600, 0.4, 1)])
def test_a_young_series_reports_an_abrupt_change_in_its_noise(rows, ratio, step):
    at, found = np.arange(rows + 500), 0
    for seed in range(20):
        values = np.random.default_rng(seed).normal(size=len(at)) * np.where(at < rows, 1, ratio)
        found += len(of_kind(play(values, seconds=START + step * at), "break")) == 1
    assert found >= 18


def test_a_fast_feed_reports_a_ramp_on_its_first_day():
    at = np.arange(2_000)
    values = 100 + np.random.default_rng(0).normal(size=2_000) + 0.1 * np.maximum(at - 1_500, 0)
    event = of_kind(play(values, seconds=START + at), "break")[0]
    assert (event.change.changed, event.change.index) == (["trend"], pytest.approx(1_500, abs=20))


def test_one_step_of_rounding_is_no_break_in_a_series_that_bursts():
    values = np.full(3_000, 0.49)
    for start in range(200, 2_000, 300):
        values[start : start + 20] = np.random.default_rng(start).uniform(0.5, 1, 20).round(2)
    values[2_100:] = 0.5
    assert [e for e in of_kind(play(values), "break") if e.index > 2_100] == []


def test_an_outage_gets_through_any_lags():
    walk = 1_000 + np.random.default_rng(0).normal(size=3_000).cumsum() * 20
    walk[2_500:2_505] = 0
    (event,) = [e for e in of_kind(play(walk), "transient") if e.index > 2_500]
    assert (event.from_index, event.to_index) == (2_500, 2_505)
