import json
import re

import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from monitor.events import parse_event
from tests.support.playing import batch_of, of_kind, part, play


def shifted(size, n=900, at=600, seed=0):
    return 100 + np.random.default_rng(seed).normal(size=n) + size * (np.arange(n) >= at)


def test_a_break_says_what_when_and_how_sure():
    values = shifted(10)
    alarm, event = play(values[:700])
    assert parse_event(event.to_json()) == event
    fields = json.loads(event.to_json())
    assert (fields["schema"], fields["alarm_id"], fields["index"]) == (1, alarm.id, 630)
    assert fields["break"] == {
        "index": 600,
        "last_before": "2026-01-03T01:55:00Z",
        "first_after": "2026-01-03T02:00:00Z",
        "changed": ["level"],
        "interval": {"level": 0.95, "from_index": 600, "to_index": 600},
        "before": pytest.approx({"mean": values[:600].mean(), "sd": values[:600].std(ddof=1)}),
        "after": pytest.approx({"mean": values[600:631].mean(), "sd": values[600:631].std(ddof=1)}),
        "percent": pytest.approx(100 * (values[600:631].mean() / values[:600].mean() - 1)),
    }
    assert fields["dates"][0]["index"] == 600 and fields["p_value"] < 1e-9
    before, after = event.change.before.mean, event.change.after.mean
    assert event.summary.startswith(
        f"level rose from {before:.4g} to {after:.4g} (+9.9%) at 2026-01"
    )


def test_the_p_value_is_not_biased_by_the_alarm():
    noise = np.random.default_rng(0).normal(size=300_000)
    verdicts = of_kind(play(noise, false_alarm_every=1_000), "dismissed", "break")
    p_values = np.array([event.p_value for event in verdicts])
    assert len(p_values) > 150
    assert (p_values <= 0.05).mean() <= 0.05 and (p_values <= 0.3).mean() <= 0.3


def test_an_input_that_ends_first_gets_a_provisional_verdict():
    for end, kind in ((601, "dismissed"), (615, "break")):
        _, event = play(shifted(10)[:end])
        assert (event.kind, event.provisional, event.index) == (kind, True, end - 1)


@pytest.mark.parametrize(("lasting_after", "kinds"), [(30, ["break"] * 2), (100, ["transient"])])
def test_lasting_after_parts_transients_from_breaks(lasting_after, kinds):
    values = shifted(10, n=1_500) - 10 * (np.arange(1_500) >= 670)
    events = play(values, lasting_after=lasting_after)
    assert [event.kind for event in of_kind(events, "break", "transient")] == kinds


@pytest.mark.parametrize(
    ("report", "is_reported"),
    [
        ({"direction": "up"}, True),
        ({"direction": "down"}, False),
        ({"min_change": 9}, True),
        ({"min_change": 11}, False),
        ({"min_percent": 9}, True),
        ({"min_percent": 11}, False),
    ],
)
def test_a_filtered_change_is_dismissed_once_and_still_learnt(report, is_reported):
    _, event = play(shifted(10)[:700], report=report)
    assert event.kind == "break" if is_reported else event.reason == "filtered"


def test_a_new_slope_is_reported_with_its_size():
    load = np.random.default_rng(1).normal(5, 1, size=900)
    values = shifted(0) + np.where(np.arange(900) < 600, 2, 5) * load
    (event,) = of_kind(play(values, regressors={"load": load}), "break")
    assert event.change.changed == ["load"]
    assert event.change.before.coefficients == pytest.approx({"load": 2}, abs=0.2)
    assert event.change.after.coefficients == pytest.approx({"load": 5}, abs=0.2)


def test_a_jump_does_not_wait_for_a_slow_analysis():
    values = np.random.default_rng(0).normal(size=1_200) * np.where(np.arange(1_200) < 600, 1, 2.5)
    first = play(values)[0].index
    values[first + 50 :] += 500
    kinds = [(event.kind, event.index - first) for event in play(values)]
    assert kinds[:4] == [("alarm", 0), ("break", 50), ("alarm", 50), ("break", 80)]


def test_rules_give_each_series_the_first_model_that_matches():
    detection = Detection(
        model={"trend": True},
        rules=[{"match": "*.total", "model": {"counter": True}}, {"match": "a*", "warmup": 500}],
    )
    engine = Engine(detection)
    for name in ("a.total", "a.level", "b"):
        engine.feed(batch_of(shifted(0, n=200).cumsum(), name=name))
    assert engine.detail("a.total").model.startswith("rate, level and trend")
    assert [engine.detail(name).state for name in ("a.level", "b")] == ["learning", "watching"]


def test_a_failed_re_estimation_is_reported_and_the_series_goes_on(monkeypatch, caplog):
    def fail(evidence):
        raise np.linalg.LinAlgError("no convergence")

    engine, feed = (
        Engine(Detection()),
        batch_of(shifted(10, n=3_000) + shifted(90, 3_000, 2_500, 1)),
    )
    with monkeypatch.context() as patch:
        patch.setattr("monitor.engine.runner.judge", fail)
        assert engine.feed(part(feed, 0, 640))[-1].reason == "failed"
    assert "no convergence" in caplog.text
    assert of_kind(engine.feed(part(feed, 640, None)), "break")[-1].change.index == 2_500


def test_a_regressor_cannot_take_the_name_of_an_aspect():
    with pytest.raises(ValueError, match="rename that regressor"):
        Detection(model={"regressors": ["trend"]})


def test_high_noise_just_before_a_large_step_does_not_pull_its_date():
    values = shifted(6)
    values[598:600] = 102.4
    assert of_kind(play(values), "break")[0].change.index == 600


def test_a_step_that_the_lags_follow_is_found_in_a_feed_with_larger_spikes():
    found = 0
    for seed in range(20):
        generator = np.random.default_rng(seed)
        values = lfilter([1], [1, -0.97], generator.normal(size=3_000))
        values[::250] += 100
        values[2_100:] += 40
        dates = [event.change.index for event in of_kind(play(values), "break")]
        found += any(abs(date - 2_100) <= 2 for date in dates)
    assert found >= 18


def test_a_step_on_a_trend_is_told_by_its_size():
    rows = np.arange(1_500)
    values = np.random.default_rng(0).normal(size=len(rows)) + 0.05 * rows - 20 * (rows >= 1_000)
    (event,) = of_kind(play(values), "break")
    size = re.match(r"level fell by (\S+) against its trend", event.summary)[1]
    assert float(size) == pytest.approx(20, abs=0.6)


def test_a_real_step_with_an_overshoot_and_more_noise_is_one_break(shared):
    path = shared / "data/nab/realAWSCloudwatch/rds_cpu_utilization_cc0c53.csv"
    breaks = of_kind(play(np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)), "break")
    assert [event.change.index for event in breaks if 2_900 < event.change.index < 3_400] == [3_080]
