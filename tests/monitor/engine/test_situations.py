"""Small seeded versions of benchmarks/situations.py and benchmarks/alarms/real_traffic.py."""

import numpy as np
import pytest

from benchmarks import situations
from benchmarks.alarms import real_traffic
from tests.support.playing import of_kind, play


@pytest.mark.parametrize("name", situations.LIVE)
def test_an_everyday_situation_gets_the_right_breaks(name):
    assert situations.share_right(name, range(10), vary=False) >= 0.9


@pytest.mark.parametrize("name", real_traffic.FEEDS)
def test_a_fall_to_zero_in_a_real_feed_is_one_level_break(shared, name):
    assert real_traffic.falls_found(real_traffic.read_feed(shared / "data", name), 0, 4) == 4


@pytest.mark.parametrize("name", real_traffic.REAL_FALLS)
def test_a_real_collapse_is_a_level_break_at_the_first_look(shared, name):
    assert real_traffic.real_fall(shared / "data", name)[1] <= 30


def test_madrids_outage_raises_an_alarm_within_five_days(shared):
    assert 0 <= real_traffic.real_fall(shared / "data", "bicimad_daily")[0] <= 5


def test_victorias_electricity_is_quiet_in_its_own_calendar(shared):
    seconds, values = real_traffic.read_feed(shared / "data", "vic_elec_utc")
    assert len(of_kind(play(values, seconds=seconds, model=real_traffic.VICTORIA), "break")) <= 6


def test_new_traffic_is_quiet():
    assert real_traffic.young_series(300, 12)[0] <= 1


def test_new_traffic_is_not_blind_at_any_age():
    """By day, because a fall at midnight to the weekend's level is a day off until it lasts."""
    generator, found = np.random.default_rng(0), 0
    for day in range(1, 21):
        seconds, values = real_traffic.new_traffic(generator, 300)
        date = day * 288 + int(np.argmax(seconds[day * 288 :] % 86_400 == 11 * 3_600))
        values[date:] *= 0.7
        events = play(values[: date + 400], seconds=seconds[: date + 400])
        found += any(real_traffic.is_fall(event, date) for event in of_kind(events, "break"))
    # The benchmark finds about 85%, and this is one standard error below that.
    assert found >= 15


def test_an_outage_gets_through_any_lags():
    walk = 1_000 + np.random.default_rng(0).normal(size=3_000).cumsum() * 20
    walk[2_500:2_505] = 0
    (event,) = [e for e in of_kind(play(walk), "transient") if e.index > 2_500]
    assert (event.from_index, event.to_index) == (2_500, 2_505)
