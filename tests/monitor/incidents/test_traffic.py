"""One series of ordinary traffic goes wrong in a small fleet."""

import numpy as np
import pandas as pd
import pytest

import breakline
from benchmarks.alarms import everyday
from benchmarks.alarms.noise import office_hours
from benchmarks.incidents.playing import START, pages, row_of
from benchmarks.incidents.steady import false_incidents


@pytest.mark.parametrize("feed", ["growing", "latency", "processor"])
def test_a_doubling_pages_in_the_second_week(feed):
    """The moves of its first two days, before its cycle was known, must not count as usual."""
    paged = 0
    for seed in range(6):
        generator, start = np.random.default_rng(seed), 9 * 288 + 41 * seed
        seconds = 300 * np.arange(start + 10)
        fleet = {
            name: everyday.FEEDS[name](generator, seconds) for name in (feed, "shop", "steady")
        }
        fleet[feed][start:] *= 2
        paged += any(row_of(page) >= start for page in pages(fleet))
    assert paged >= 5


def test_edges_that_a_fleet_shares_do_not_page():
    """A profile from a few days must not smear them, or every series is wrong in the same row."""
    generator = np.random.default_rng(0)
    assert false_incidents("a square wave, noisier by day", 30, generator, rows=5 * 288) == 0


def shops(generator, rows):
    seconds = 300 * np.arange(rows)
    return np.array([everyday.shop(generator, seconds) for _ in range(4)], float).T


@pytest.mark.parametrize("hour", [2, 8, 14, 20])
@pytest.mark.parametrize("rows", [100, 400])
def test_the_end_of_a_long_fall_is_no_page(hour, rows):
    """Meanwhile the cycle has carried the fallen series past its old value."""
    start = 9 * 288 + 12 * hour
    fleet = shops(np.random.default_rng(hour), start + rows + 30)
    fleet[start : start + rows] *= 0.3
    late = [row_of(page) - start for page in pages(fleet) if row_of(page) >= start]
    assert len(late) == 1
    assert late[0] < 3


def test_a_surge_in_the_morning_does_not_hide_a_fall_at_noon():
    """The fall ends near the value from which the surge rose, but does not undo it."""
    surge, start = 9 * 288 + 12 * 7, 9 * 288 + 12 * 10
    fleet = shops(np.random.default_rng(0), start + 3)
    fleet[surge : surge + 8] *= 1.6
    fleet[start:] *= 0.3
    assert [page for page in pages(fleet) if row_of(page) >= start]


def test_a_daily_jump_does_not_page_on_its_second_day():
    generator = np.random.default_rng(0)
    fleet = generator.poisson(30 + 300 * office_hours(4 * 288)[:, None], (4 * 288, 8))[60:]
    assert [row_of(page) for page in pages(fleet) if row_of(page) > 288] == []


def test_a_latency_that_climbs_for_an_hour_pages():
    paged = 0
    for seed in range(8):
        generator, start = np.random.default_rng(seed), 4 * 1_440 + 97 * seed
        latency = everyday.latency(generator, 60 * np.arange(start + 60))
        latency[start:] *= np.linspace(1, 4, 60)
        frame = pd.DataFrame({"time": START + 60 * np.arange(len(latency)), "ms": latency})
        opened = [each for each in breakline.replay(frame).notices if each.state == "open"]
        paged += any(each.time_us >= (START + 60 * start) * 10**6 for each in opened)
    assert paged >= 6


def test_a_restless_week_does_not_blind_a_scope():
    """Eight series have an outage, one after another. Days later a ninth steps by 6 sd."""
    generator, start = np.random.default_rng(0), 9 * 288
    fleet = generator.normal(100, 2, (start + 12, 10))
    for number in range(8):
        fleet[400 + 150 * number :][:10, number] *= 0.2
    fleet[start:, 9] += 12
    assert [page for page in pages(fleet) if row_of(page) >= start]


def test_a_job_that_ran_yesterday_pages_at_another_hour_only():
    hours = np.arange(600) / 12
    is_running = (hours % 24 // 0.5 == 6) | (hours // 0.5 == 2 * 38)
    fleet = np.random.default_rng(0).poisson(30 + 300 * is_running[:, None], (600, 8))
    assert [row_of(page) // 12 for page in pages(fleet)] == [38]


@pytest.mark.parametrize("noise", ["Gaussian", "AR(0.8)", "GARCH(0.1, 0.85)"])
def test_noise_that_a_fleet_shares_keeps_to_the_budget(noise):
    generator = np.random.default_rng(0)
    assert sum(false_incidents(noise, 60, generator, shared=0.5) for _ in range(3)) <= 3
