"""Expiry, the series limit, a changed config and damaged state."""

import sqlite3
from contextlib import closing

import pytest

from monitor.state import envelope
from monitor.state.directory import FILE_NAME
from monitor.state.envelope import DamagedState, NewerState, seal
from monitor.state.records import SeriesRecord
from tests.support.pipeline import START, by_series, simulate, undisturbed_events
from tests.support.services import feed, processor_in

LIMITS = {"max_series": 4, "expire_after": 40}


def coming_and_going():
    """Six series compete for four places, and each is silent for a while."""
    return [
        message
        for message in simulate(series=6, length=1_500, shift_every=150)
        if (message["time"] - START + 110 * int(message["series"][1])) % 660 < 500
    ]


@pytest.mark.parametrize(("batch_size", "run_length"), [(1, 10_000), (37, 401), (5_000, 1_999)])
def test_expiry_and_refusals_depend_on_neither_batches_nor_restarts(
    tmp_path, batch_size, run_length
):
    messages = coming_and_going()
    with processor_in(tmp_path / "whole", limits=LIMITS) as processor:
        expected, expected_refusals = feed(processor, messages, len(messages))
    assert len(by_series(expected)) == 6
    assert expected_refusals

    events, refusals = [], []
    for start in range(0, len(messages), run_length):
        with processor_in(tmp_path / "parts", limits=LIMITS) as processor:
            raised, refused = feed(processor, messages[start : start + run_length], batch_size)
        events += raised
        refusals += [start + number for number in refused]
    assert by_series(events) == by_series(expected)
    assert refusals == expected_refusals


def reading(series, second, value=0.0):
    return {"series": series, "time": START + second, "value": value}


def test_a_series_expires_only_after_the_limit_and_leaves_the_store(tmp_path):
    with processor_in(tmp_path, limits=LIMITS) as processor:
        feed(processor, [reading("idle", 9), *(reading("busy", second) for second in range(50))])
        assert "idle" in processor.engine
    with processor_in(tmp_path, limits=LIMITS) as processor:
        feed(processor, [reading("busy", 50)])
    with processor_in(tmp_path, limits=LIMITS) as processor:
        assert processor.engine.table().names == ["busy"]


@pytest.mark.parametrize("jump", [10**6, 10**10])
def test_an_outage_or_one_wild_timestamp_expires_nothing(tmp_path, jump):
    with processor_in(tmp_path, limits=LIMITS) as processor:
        feed(processor, [reading("a", 0), reading("b", 0), reading("a", jump)])
        assert len(processor.engine) == 2


def test_an_alarm_that_is_open_at_expiry_gets_its_verdict(tmp_path):
    messages = simulate(series=1, length=600)
    alarm = undisturbed_events(messages)[0]
    cut = alarm["index"] + 5
    others = [reading("other", second) for second in range(cut, cut + 60)]
    with processor_in(tmp_path, limits=LIMITS) as processor:
        events, _ = feed(processor, messages[:cut] + others)
    assert [(event.get("alarm_id"), event.get("provisional")) for event in events] == [
        (None, None),
        (alarm["id"], True),
    ]


def test_a_config_change_relearns_only_the_series_whose_model_it_alters(tmp_path):
    messages = simulate(series=2, length=900)
    rules = [{"match": "s1", "model": {"lags": 2}}]
    with processor_in(tmp_path) as processor:
        before, _ = feed(processor, messages[:400])
    with processor_in(tmp_path, rules=rules) as processor:
        states = [processor.engine.detail(name).state for name in ("s0", "s1")]
        assert states == ["watching", "learning"]
        after, _ = feed(processor, messages[400:])
    assert by_series(before + after)["s0"] == by_series(undisturbed_events(messages))["s0"]


def test_a_new_false_alarm_rate_applies_without_learning_again(tmp_path):
    messages = simulate(series=1, length=600)
    with processor_in(tmp_path) as processor:
        feed(processor, messages[:200])
    with processor_in(tmp_path, false_alarm_every=10**6) as processor:
        assert processor.engine.detail("s0").state == "watching"
        events, _ = feed(processor, messages[200:])
    strict = undisturbed_events(messages, false_alarm_every=10**6)
    assert events[0]["threshold"] == strict[0]["threshold"]
    assert events[0]["threshold"] != undisturbed_events(messages)[0]["threshold"]


def tamper(folder, statement, *arguments):
    with processor_in(folder) as processor:
        feed(processor, simulate(series=3, length=20))
    with closing(sqlite3.connect(folder / FILE_NAME)) as database, database:
        database.execute(statement, arguments)
    return (folder / FILE_NAME).read_bytes()


REPLACE = "UPDATE series SET record = ? WHERE name = 's1'"


@pytest.mark.parametrize(
    ("change", "complaint", "kept"),
    [
        ((REPLACE, b"BRKL" + bytes(50)), "series 's1' .* checksum", ["s0", "s2"]),
        ((REPLACE, seal(SeriesRecord("s1", 0, {}))), "series 's1' .* damaged", ["s0", "s2"]),
        ((REPLACE, seal(SeriesRecord("s0", 0, {}))), "belongs to 's0'", ["s0", "s2"]),
        (("DELETE FROM series WHERE name = 's1'",), "holds 2 of the 3 series", ["s0", "s2"]),
        (("DELETE FROM manifest",), "no manifest", ["s0", "s1", "s2"]),
    ],
)
def test_damage_is_refused_by_name_unless_it_may_be_discarded(
    tmp_path, caplog, change, complaint, kept
):
    damaged = tamper(tmp_path, *change)
    with pytest.raises(DamagedState, match=complaint), processor_in(tmp_path):
        pass
    assert (tmp_path / FILE_NAME).read_bytes() == damaged

    with processor_in(tmp_path, state={"damaged": "discard"}):
        assert "going on without it" in caplog.text
    with processor_in(tmp_path) as processor:
        assert sorted(processor.engine.table().names) == kept


def test_newer_state_is_never_discarded(tmp_path, monkeypatch):
    with monkeypatch.context() as later_release:
        later_release.setattr(envelope, "VERSION", envelope.VERSION + 1)
        record = seal(SeriesRecord("s1", 0, {}))
    newer = tamper(tmp_path, REPLACE, record)
    with (
        pytest.raises(NewerState, match=r"series 's1' .* upgrade"),
        processor_in(tmp_path, state={"damaged": "discard"}),
    ):
        pass
    assert (tmp_path / FILE_NAME).read_bytes() == newer


@pytest.mark.parametrize(
    ("series", "fields", "warnings"), [("cpu", {}, 1), ("cpu", {"load": 1}, 0), ("disk", {}, 0)]
)
def test_an_absent_regressor_is_named_once(tmp_path, caplog, series, fields, warnings):
    rules = [{"match": "cpu", "model": {"regressors": ["load"]}}]
    with processor_in(tmp_path, rules=rules) as processor:
        feed(processor, [reading(series, second) | {"x": fields} for second in range(30)], 10)
    assert caplog.text.count("regressor 'load' that 'cpu' needs") == warnings


@pytest.mark.parametrize(
    ("fields", "mapping", "warnings"),
    [
        ({"timestamp": START}, {}, 1),
        ({"timestamp": START}, {"time": "timestamp"}, 0),
        ({"timestamp": START, "time": START}, {}, 0),
        ({"response_time": 250}, {}, 0),
    ],
)
def test_a_time_that_the_mapping_overlooks_is_named_once(
    tmp_path, caplog, fields, mapping, warnings
):
    with processor_in(tmp_path, messages=mapping) as processor:
        feed(processor, [{"series": "a", "value": 1} | fields] * 30, 10)
    assert caplog.text.count("looks like their time") == warnings
    assert caplog.text.count("'timestamp'") == warnings


def test_a_feed_that_is_sent_twice_is_reported_once(tmp_path, caplog):
    messages = simulate(series=2, length=150)
    with processor_in(tmp_path) as processor:
        feed(processor, messages, 10)
        assert "irregularities" not in caplog.text
        feed(processor, messages, 10)
    assert caplog.text.count("is older than the one before") == caplog.text.count("went back") == 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"time": START + 30_000}, "the time went back"),
        ({"time": START - 30_000}, "a row is older"),
        ({"value": 1e308}, "a value is skipped"),
    ],
)
def test_the_log_names_each_series_that_has_an_irregular_row(
    tmp_path, caplog, monkeypatch, fault, words
):
    monkeypatch.setattr("monitor.daemon.feed_warnings.REPEAT_SECONDS", 0)
    faulty = {("b", 50), ("c", 80)}
    messages = [
        reading(name, second) | (fault if (name, second) in faulty else {})
        for second in range(100)
        for name in "abc"
    ]
    with processor_in(tmp_path) as processor:
        feed(processor, messages, 10)
    named = [line.split(" on ")[0] for line in caplog.messages if words in line]
    assert named == ["in 'b'", "in 'c'"]


@pytest.mark.parametrize(("value", "warnings"), [("fields.idle", 0), ("fields.idel", 1)])
def test_a_filter_that_matches_nothing_is_pointed_out(tmp_path, caplog, value, warnings):
    with processor_in(tmp_path, messages={"format": "telegraf", "value": value}) as processor:
        feed(processor, [{"name": "cpu", "fields": {"idle": 1}}] * 1_500, 100)
    assert caplog.text.count("that the value key selects") == warnings
