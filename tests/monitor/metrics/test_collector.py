import time

import numpy as np
import pytest
from prometheus_client import generate_latest

from monitor.config.web import WebSettings
from monitor.events import KINDS
from monitor.metrics.collector import BreaklineCollector
from monitor.metrics.telemetry import Telemetry
from tests.support.programs import program, succeed
from tests.support.web import AWKWARD_NAMES, MARCH_FIRST, batch_of, noise, samples, watching

STEADY, BROKEN, IN_ALARM = noise(400), noise(400, step_at=300), noise(315, step_at=300)


def scrape(telemetry, **settings):
    return generate_latest(BreaklineCollector(telemetry, WebSettings(**settings))).decode()


def later(monkeypatch, seconds):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + seconds)


def test_counters_exist_at_zero_before_any_input():
    text = scrape(Telemetry(reasons=["not_json"]))
    assert samples(text, "observations_total") == {(): 0}
    assert samples(text, "events_total") == {(kind,): 0 for kind in KINDS}
    assert samples(text, "rejected_total") == {("not_json",): 0, ("too_many_series",): 0}
    assert samples(text, "series") == {("learning",): 0, ("watching",): 0, ("alarm",): 0}
    assert samples(text, "reestimation_seconds_count") == {(): 0}
    assert samples(text, "ready") == {(): 0}


def test_a_break_shows_with_its_date_and_the_time_of_its_confirmation():
    before = time.time()
    text = scrape(watching({"steady": STEADY, "broken": BROKEN, "open": IN_ALARM, "new": noise(5)}))
    assert samples(text, "break_onset_timestamp_seconds") == {("broken",): MARCH_FIRST + 300 * 60}
    assert before <= samples(text, "last_break_timestamp_seconds")["broken",] <= time.time()
    assert set(samples(text, "last_alarm_timestamp_seconds")) == {("broken",), ("open",)}
    assert [name for (name,), on in samples(text, "alarm_active").items() if on] == ["open"]
    assert samples(text, "series") == {("learning",): 1, ("watching",): 2, ("alarm",): 1}
    assert samples(text, "observations_total") == {(): 1120}
    assert samples(text, "events_total")["break",] == 1
    assert samples(text, "reestimation_seconds_count")[()] >= 1
    assert 0 <= samples(text, "statistic_ratio")["cusum", "steady"] < 1


def test_missing_and_late_rows_are_counted():
    telemetry = watching({"a": [1.0, np.nan, 2.0, 3.0]})
    telemetry.engines()["feeds/0"].feed(batch_of({"a": [4.0]}, first_row=2))
    counted = samples(scrape(telemetry), "irregularities_total")
    assert {kind: count for (kind,), count in counted.items() if count} == {"missing": 1, "late": 1}


def test_losing_a_partition_removes_its_series_and_lowers_no_counter():
    telemetry = watching({"a": STEADY})
    telemetry.set_lag("feeds", 0, 12)
    assert samples(scrape(telemetry), "consumer_lag_records") == {("0", "feeds"): 12}
    telemetry.detach("feeds/0")
    telemetry.set_lag("feeds", 0, None)
    text = scrape(telemetry)
    assert samples(text, "observations_total") == {(): 400}
    assert samples(text, "alarm_active") == samples(text, "consumer_lag_records") == {}


def test_a_name_on_two_partitions_is_exported_once_and_its_break_is_not_hidden():
    telemetry = watching({"twice": STEADY, "once": STEADY})
    text = scrape(watching({"twice": BROKEN}, telemetry, source="feeds/1"))
    assert text.count('breakline_alarm_active{series="twice"}') == 1
    assert set(samples(text, "last_break_timestamp_seconds")) == {("twice",)}
    assert samples(text, "duplicate_series") == {(): 1}


def test_a_name_split_over_members_is_left_to_the_first_unless_it_broke_here():
    telemetry = watching({"ours": STEADY, "theirs": STEADY, "broken": BROKEN}, source="feeds/1")
    theirs = ["feeds/0", "feeds/1"]
    telemetry.set_split_series({"ours": ["feeds/1", "feeds/2"], "theirs": theirs, "broken": theirs})
    text = scrape(telemetry)
    assert set(samples(text, "alarm_active")) == {("ours",), ("broken",)}
    assert samples(text, "duplicate_series") == {(): 3}


@pytest.mark.parametrize(("quiet_for", "silent"), [(400, 0), (700, 1)])
def test_a_series_is_silent_after_ten_of_its_own_steps(monkeypatch, quiet_for, silent):
    later(monkeypatch, 0)  # The clock stands still, however long the kernels take to compile.
    telemetry = watching({"each minute": STEADY})
    later(monkeypatch, quiet_for)
    assert samples(scrape(telemetry), "silent") == {("each minute",): silent}
    assert samples(scrape(telemetry), "silent_series") == {(): silent}
    assert samples(scrape(telemetry, silent_after="1h"), "silent_series") == {(): 0}


def test_the_cap_keeps_breaks_then_alarms_and_counts_what_it_leaves_out(monkeypatch):
    quiet = {f"steady.{number}": STEADY for number in range(30)}
    telemetry = watching(quiet | {"open": IN_ALARM, "broken": BROKEN})

    def named(cap):
        text = scrape(telemetry, max_metric_series=cap)
        omitted = {key: count for (key,), count in samples(text, "omitted_series").items() if count}
        return {name for (name,) in samples(text, "alarm_active")}, omitted

    assert named(3) == ({"broken", "open", "steady.0"}, {"watching": 29})
    assert named(1) == ({"broken"}, {"alarm": 1, "watching": 30})
    assert named(0) == (set(), {"broken": 1, "alarm": 1, "watching": 30})
    later(monkeypatch, 3_700)
    assert named(1) == ({"open"}, {"silent": 31})


@pytest.mark.programs
def test_promtool_accepts_every_metric_and_names_survive_as_labels():
    telemetry = watching(dict.fromkeys(AWKWARD_NAMES, BROKEN))
    telemetry.set_lag("feeds", 0, 1)
    telemetry.instruments.webhook_events.labels("1", "delivered").inc()
    text = scrape(telemetry)
    assert succeed(program("promtool"), "check", "metrics", input=text) == ""
    assert {name for (name,) in samples(text, "last_break_timestamp_seconds")} == set(AWKWARD_NAMES)
