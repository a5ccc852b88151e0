import numpy as np
import pytest

from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from tests.support.playing import START, batch_of, of_kind, play

DAY = 86_400
SHAPES = {
    "peak": lambda phase: 20 * np.exp(-(((phase - 0.5) / 0.05) ** 2)),
    "square": lambda phase: 30 * ((phase >= 0.37) & (phase < 0.75)),
    "sine": lambda phase: 6 * np.sin(2 * np.pi * phase),
}


def daily(shape, step, days, seed=0):
    seconds = np.arange(0, days * DAY, step)
    noise = np.random.default_rng(seed).normal(size=len(seconds))
    return seconds, 50 + SHAPES[shape](seconds % DAY / DAY) + noise


def model_of(values, seconds, **settings):
    engine = Engine(Detection(**settings))
    engine.feed(batch_of(values, seconds=START + seconds))
    return engine.detail("feed").model


def breaks(values, seconds, since=0, **settings):
    events = of_kind(play(values, seconds=START + seconds, **settings), "break")
    return [event.change.index for event in events if seconds[event.index] >= since]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("step", "days"), [(20, 8), (60, 8), (300, 14), (3_600, 40)])
@pytest.mark.parametrize("period", [None, "1d"])
def test_a_shift_is_told_from_a_daily_cycle_and_leaves_no_echo(shape, step, days, period):
    seconds, values = daily(shape, step, days)
    date = int(0.7 * len(values))
    values[date:] += 6
    since = 0 if period else max(3 * DAY, 200 * step)
    assert breaks(values, seconds, since, model={"period": period}) == pytest.approx([date], abs=2)


def test_a_weekly_cycle_is_found_and_then_weekends_are_quiet():
    seconds, values = daily("sine", 1_800, 70)
    values -= 10 * (seconds // DAY % 7 >= 5)
    assert "a cycle of 1w" in model_of(values, seconds)
    assert breaks(values, seconds, since=22 * DAY) == []


def test_two_periods_that_do_not_nest():
    rows = np.arange(3_000)
    values = 8 * (rows % 7 == 0) + 8 * (rows % 24 < 5) + 5 * (rows >= 2_000)
    values = values + np.random.default_rng(0).normal(size=3_000)
    assert breaks(values, rows, model={"period": [7, 24]}) == pytest.approx([2_000], abs=2)


def test_jitter_and_lost_rows_do_not_unsettle_a_cycle():
    seconds, values = daily("peak", 300, 20)
    generator = np.random.default_rng(1)
    kept = (generator.random(len(values)) > 0.1) & (seconds // DAY != 9)
    jittered = seconds + generator.uniform(0, 20, len(values))
    assert breaks(values[kept], jittered[kept], model={"period": "1d"}) == []


def test_a_day_that_lacks_its_peak_does_not_echo():
    seconds, values = daily("square", 300, 16)
    values[10 * 288 : 11 * 288] = 50 + np.random.default_rng(1).normal(size=288)
    found = breaks(values, seconds, model={"period": "1d"})
    # The peak goes, and comes back the next day.
    assert found == pytest.approx([10.37 * 288, 11.37 * 288], abs=1)


@pytest.mark.parametrize("kind", ["noise", "walk", "trend", "step"])
def test_a_cycle_is_seldom_seen_where_there_is_none(kind):
    seconds, seen = np.arange(0, 5 * DAY, 300), 0
    for seed in range(40):
        noise = np.random.default_rng(seed).normal(size=len(seconds))
        values = {
            "noise": noise,
            "walk": noise.cumsum(),
            "trend": noise + seconds / 3_000,
            "step": noise + 30 * (seconds >= DAY),
        }[kind]
        seen += "cycle" in model_of(values[:620], seconds[:620])
    assert seen <= 1


def test_a_period_shorter_than_the_sampling_is_reported_and_the_series_still_watched(caplog):
    rows = np.arange(600)
    values = np.random.default_rng(0).normal(size=600) + 5 * (rows >= 400)
    assert breaks(values, rows * DAY, model={"period": "1h"}) == [400]
    assert "too short" in caplog.text


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("step", "period"), [(1, 300), (10, 3_600)])
def test_a_scheduled_jobs_cycle_stops_giving_breaks_and_hides_no_shift(shape, step, period):
    seconds = step * np.arange(12_000)
    values = SHAPES[shape](seconds % period / period) + 6 * (seconds >= step * 9_050)
    values = values + np.random.default_rng(0).normal(size=len(values))
    assert breaks(values, seconds, since=5 * period) == pytest.approx([9_050], abs=2)


def test_a_day_takes_over_from_an_hour_only_if_the_hours_differ():
    seconds, values = daily("sine", 10, 3)
    hourly = 10 * (seconds % 3_600 < 1_800) + np.random.default_rng(1).normal(size=len(seconds))
    assert "a cycle of 1h" in model_of(hourly, seconds)
    assert "a cycle of 1d" in model_of(hourly + values, seconds)


@pytest.mark.parametrize("leap", [-1e9, -1e6, -1e3, 0, 1e3, 1e6, 1e10])
@pytest.mark.parametrize("standstill", [0, 1_500])
def test_a_short_cycle_is_learnt_again_after_any_fault_of_the_clock(leap, standstill):
    steps = np.ones(9_000)
    steps[2_000 : 2_000 + standstill] = 0
    steps[2_000] = leap
    seconds = steps.cumsum()
    values = 10 * (seconds % 300 < 150) + np.random.default_rng(0).normal(size=len(seconds))
    assert "a cycle of 5m" in model_of(values, seconds)
