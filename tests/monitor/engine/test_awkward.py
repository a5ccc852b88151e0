"""The kinds of input that break other tools. Dates may be off by two observations."""

import numpy as np
import pytest

from tests.support.playing import START, of_kind, play


@pytest.fixture(params=range(3))
def noise(request):
    generator = np.random.default_rng(request.param)
    return lambda n: generator.normal(size=n)


def step(n, at, size):
    return size * (np.arange(n) >= at)


def assert_breaks(events, *dates):
    assert [event.change.index for event in of_kind(events, "break")] == pytest.approx(dates, abs=2)
    assert all("NaN" not in event.to_json() and "null" not in event.to_json() for event in events)


@pytest.mark.parametrize("values", [np.full(5_000, 0.1), np.zeros(5_000), 0.1 * np.arange(5_000)])
def test_a_series_without_noise_raises_nothing(values):
    assert play(values, false_alarm_every=500) == []


def test_a_constant_that_steps():
    assert_breaks(play(0.1 + step(600, 500, 0.1)), 500)


def test_a_flat_middle(noise):
    values = 20 + noise(900)
    values[300:600] = 0
    assert_breaks(play(values), 300, 600)


def test_a_sensor_that_sticks_at_its_mean_is_a_change_of_variance(noise):
    values = 20 + noise(900)
    values[500:] = 20
    (event,) = of_kind(play(values), "break")
    assert event.change.changed == ["variance"]
    assert event.change.index == pytest.approx(500, abs=3)


def test_missing_rows_keep_their_index(noise):
    values = noise(600) + step(600, 300, 5)
    values[[30, 60, 61, 62, 299]] = np.nan, np.inf, -np.inf, 1e300, np.nan
    (event,) = of_kind(play(values), "break")
    assert event.change.index == 300


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-9), (0, 1e80)])
def test_units_change_nothing(noise, offset, scale):
    values = noise(600) + step(600, 300, 4)
    assert [event.id for event in play(offset + scale * values)] == [e.id for e in play(values)]
    assert_breaks(play(offset + scale * values), 300)


@pytest.mark.parametrize("size", [50, 1e30])
def test_lone_spikes_are_no_break_and_hide_none(noise, size):
    values = 100 + noise(1_200) + step(1_200, 900, 4)
    values[[50, 150, 320, 480, 700]] += size
    assert_breaks(play(values), 900)


def test_a_short_outage_is_one_transient(noise):
    values = 40 + noise(1_200)
    values[600:612] = 0
    (event,) = of_kind(play(values), "break", "transient")
    assert (event.kind, event.from_index, event.to_index) == ("transient", 600, 612)


def test_repeated_outages_are_each_reported(noise):
    values = 40 + noise(2_400)
    for start in (600, 1_100, 1_600, 2_100):
        values[start : start + 12] = 0
    events = of_kind(play(values), "break", "transient")
    assert [event.from_index for event in events] == [600, 1_100, 1_600, 2_100]


def test_a_series_that_keeps_switching_has_each_switch_reported(noise):
    values = noise(4_000) + 5 * (np.arange(4_000) // 250 % 2)
    events = of_kind(play(values, model={"period": []}), "break")
    assert_breaks([e for e in events if "level" in e.change.changed], *range(250, 4_000, 250))


def test_a_change_that_arrives_in_stages_is_one_break(noise):
    values = noise(1_500) + np.clip(np.arange(1_500) - 799, 0, 10) * 3
    assert_breaks(play(values), 800)


def test_a_regressor_that_is_zero_at_first(noise):
    promo = (np.arange(600) >= 200) * (noise(600) > 0.5)
    values = noise(600) + 6 * promo + step(600, 400, 5)
    assert_breaks(play(values, regressors={"promo": promo}), 400)


def test_dummies_that_add_up_to_one(noise):
    odd = np.arange(600) % 2
    events = play(noise(600) + odd + step(600, 300, 5), regressors={"odd": odd, "even": 1 - odd})
    assert_breaks(events, 300)
    assert of_kind(events, "break")[0].change.changed == ["level"]


def test_a_trend_is_in_time_not_in_rows(noise):
    seconds = np.concatenate([np.full(300, 100), np.full(300, 10)]).cumsum()
    values = 0.005 * seconds + noise(600)
    assert_breaks(play(values, seconds=START + seconds, model={"trend": True}))


def test_a_counter_that_restarts(noise):
    rises = np.round(50 + 7 * noise(900))
    counter = np.concatenate([rises[:450].cumsum(), rises[450:].cumsum()])
    assert_breaks(play(counter, model={"counter": True}))


def test_persistent_noise(noise):
    from scipy.signal import lfilter

    assert_breaks(play(lfilter([1], [1, -0.9], noise(2_000))))
