import numpy as np
import pytest

from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from tests.support.playing import START, batch_of, of_kind

ROWS = np.arange(900)
VALUES = np.random.default_rng(0).normal(size=900) + 8 * (ROWS >= 600)


def run(seconds, values=VALUES, **settings):
    engine = Engine(Detection(**settings))
    events = engine.feed(batch_of(values, seconds=START + seconds)) + engine.finish()
    counts = {name: count for name, count in engine.counts().items() if count}
    return [event.change.index for event in of_kind(events, "break")], counts


@pytest.mark.parametrize(("policy", "used"), [("keep", 900), ("drop", 450)])
def test_repeated_times(policy, used):
    assert run(ROWS // 2, time={"repeated": policy}) == (
        [600],
        {"observations": used, "repeated": 450},
    )


@pytest.mark.parametrize(("policy", "used"), [("drop", 897), ("keep", 900)])
def test_late_rows_keep_their_index(policy, used):
    seconds = ROWS.copy()
    seconds[[200, 300, 301]] -= 50
    assert run(seconds, time={"late": policy}) == ([600], {"observations": used, "late": 3})


def test_a_reorder_buffer_gives_the_result_of_ordered_input():
    order = ROWS.reshape(-1, 4)[:, ::-1].ravel()
    dates, counts = run(ROWS[order], VALUES[order], time={"reorder": 3})
    assert (dates, counts) == ([600], {"observations": 900, "reordered": 675})


def test_a_gap_is_counted_and_is_no_change():
    assert run(ROWS + 500 * (ROWS >= 300)) == ([600], {"observations": 900, "gaps": 1})


@pytest.mark.parametrize("model", [{}, {"trend": True}, {"period": "20s"}])
def test_one_timestamp_from_the_far_future_does_not_poison_the_series(model):
    seconds = ROWS.copy()
    seconds[300] += 10**9
    assert run(seconds, model=model) == ([600], {"observations": 900, "gaps": 1, "clock_resets": 1})


@pytest.mark.parametrize("ahead", [2, 5, 11, 50, 480, 2_000])
def test_a_lone_stray_time_costs_no_other_row(ahead):
    seconds = ROWS.copy()
    seconds[[300, 302, 598]] += ahead
    dates, counts = run(seconds)
    assert (dates, counts["observations"], counts["clock_resets"]) == ([600], 900, 3)


def test_a_row_from_another_time_of_day_raises_no_alarm_and_hides_no_outage():
    rows = np.arange(8 * 288)
    values = 1_000 + 600 * np.sin(2 * np.pi * rows / 288)
    values += np.random.default_rng(0).normal(0, 10, len(rows))
    values[2_110:2_130] = 0

    def alarms(ahead):
        engine = Engine(Detection())
        events = engine.feed(batch_of(values, seconds=START + 300 * rows + ahead * (rows == 2_100)))
        assert np.all(np.diff(engine.detail("feed").times) >= 0)
        return [event.index for event in of_kind(events, "alarm") if event.index >= 2_100]

    assert alarms(8 * 3_600) == alarms(0) != []


def test_neighbours_that_are_swapped_are_late_and_no_strays():
    seconds = ROWS.copy()
    seconds[[300, 301]] = 301, 300
    assert run(seconds) == ([600], {"observations": 899, "late": 1})


def test_a_stray_time_leaves_a_counters_other_rates_as_they_are():
    engine = Engine(Detection(model={"counter": True}))
    engine.feed(batch_of(3 * ROWS[:50], seconds=ROWS[:50] + 480 * (ROWS[:50] == 30)))
    assert engine.detail("feed").values.tolist() == [3] * 48


@pytest.mark.parametrize("model", [{}, {"period": "20s"}])
def test_a_clock_that_was_set_back_is_followed_in_the_end(model):
    dates, counts = run(ROWS - 10**6 * (ROWS >= 200), model=model)
    assert dates == [600]
    assert (counts["late"], counts["clock_resets"]) == (100, 1)


def test_a_wrong_first_timestamp_costs_a_few_rows():
    dates, counts = run(ROWS + 10**9 * (ROWS == 0))
    assert (dates, counts["late"]) == ([600], 3)


def test_a_counter_is_watched_as_a_rate_per_second():
    engine = Engine(Detection(model={"counter": True}))
    engine.feed(batch_of([10, 30, 90, 5, 25], seconds=[0, 10, 30, 40, 50]))
    assert engine.detail("feed").values.tolist() == [2, 3, 2]
    assert engine.detail("feed").indices.tolist() == [1, 2, 4]
    assert engine.counts()["counter_resets"] == 1


def test_log_and_difference_watch_the_growth_rate():
    engine = Engine(Detection(model={"log": True, "difference": True}))
    engine.feed(batch_of([1, 2, 0, 8]))
    assert engine.detail("feed").values == pytest.approx(np.log([2, 4]))
    assert engine.counts()["out_of_domain"] == 1
