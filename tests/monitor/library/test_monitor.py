import pickle

import numpy as np
import pandas as pd
import pytest

import breakline
from breakline import InputError, Monitor


@pytest.fixture
def frame():
    values = 100 + np.random.default_rng(0).normal(size=(420, 4))
    values[250:, 0] += 40
    values[250:270, 1] -= 20
    values[330:350, 2:] = np.nan
    times = pd.date_range("2025-03-03", periods=420, freq="5min", tz="Europe/Paris")
    return pd.DataFrame(values, times, list("abcd"))


def test_a_frame_gives_events_and_incidents_in_its_own_times(frame):
    output = breakline.replay(frame)
    assert "a" in {event.series for event in output.events if event.kind == "break"}
    assert output.notices[0].began == frame.index[250].isoformat()
    assert output.to_frame("incidents")["outcome"].tolist() == ["new-normal", "recovered"]
    assert len(output.to_frame()) == len(output.events)


def test_a_long_frame_in_any_order_gives_the_same_notices(frame):
    long = frame.reset_index(names="at").melt("at", var_name="name").dropna()
    told = breakline.replay(long.sample(frac=1, random_state=0), series="name").notices
    assert told == breakline.replay(frame).notices


def test_single_updates_with_saves_between_give_what_the_whole_frame_does(frame, tmp_path):
    settings = {"warmup": 120, "incidents": {"false_every": "20d"}}
    monitor, events, notices = Monitor(**settings), [], []
    for row, (time, values) in enumerate(frame.iterrows()):
        output = monitor.update(values, time)
        events, notices = events + output.events, notices + output.notices
        if row % 21 == 0:
            monitor.save(tmp_path / "state")
            monitor = pickle.loads(pickle.dumps(Monitor.load(tmp_path / "state")))
        if row == 260:
            assert [each.count for each in monitor.open_incidents()] == [2]
    whole = breakline.replay(frame, **settings)
    assert (events + monitor.finish().events, notices) == (whole.events, whole.notices)


def test_a_saved_monitor_holds_no_secret():
    monitor = Monitor(web={"token": "hunter2"})
    assert pickle.loads(pickle.dumps(monitor))._settings.web.token is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: Monitor(warmpu=3), "warmup"),
        (lambda f: Monitor().update(3.0), "by series"),
        (lambda f: Monitor().update({"a": "high"}), "no number"),
        (lambda f: Monitor().update({"a": 1}, "teatime"), "no time"),
        (lambda f: Monitor.load(__file__), "not Breakline state"),
        (lambda f: Monitor().save(f"{__file__}/below"), "cannot write"),
        (lambda f: breakline.replay([1, 2]), "DataFrame"),
        (lambda f: breakline.replay(f, values="e"), "no column 'e'"),
        (lambda f: breakline.replay(f.astype(str)), "no column of numbers"),
        (lambda f: breakline.replay(pd.concat([f, f])), "series="),
    ],
)
def test_bad_input_is_named(frame, call, cause):
    with pytest.raises(InputError, match=cause):
        call(frame)


def test_an_update_carries_labels_and_regressors():
    generator, monitor, events = (
        np.random.default_rng(0),
        Monitor(model={"regressors": ["load"]}),
        [],
    )
    for row, (load, noise) in enumerate(generator.normal(size=(500, 2))):
        values = {"cpu": (2 if row < 300 else 6) * load + noise}
        events += monitor.update(values, labels={"team": "db"}, regressors={"load": load}).events
    (found,) = (event for event in events if event.kind == "break")
    assert (found.labels, found.change.changed) == ({"team": "db"}, ["load"])
