import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.loading import load_settings
from monitor.messages.decoder import Decoder
from monitor.messages.rejections import REASONS
from tests.support.feeds import Record, damaged, rows_of

ISO, SECONDS = "2026-03-01T12:00:00Z", 1_772_366_400
TIME = SECONDS * 10**6
PLAIN = {"series": "web.cpu", "time": ISO, "value": 41.5}
ONE = [("web.cpu", TIME, 41.5)]
TWO = [*ONE, ("web.disk", TIME, 7.0)]
TAGGED = [("web.cpu,dc=eu west,host=a", TIME, 41.5), ("web.disk,dc=eu west,host=a", TIME, 7.0)]
METRIC = {
    "name": "web",
    "tags": {"host": "a", "dc": "eu west"},
    "fields": {"cpu": 41.5, "disk": 7, "note": "a, b=c", "up": True},
    "timestamp": SECONDS,
}
LINE = rb'web,host=a,dc=eu\ west cpu=41.5,disk=7i,note="a, b=c",up=t %d' % (TIME * 1000)
FORMS = {
    "default": ({}, PLAIN, ONE),
    "other fields": ({}, PLAIN | {"meta": {"unit": "%"}}, ONE),
    "key and timestamp": ({}, Record(b'{"value": 41.5}', b"web.cpu", SECONDS * 1000), ONE),
    "strings": ({}, PLAIN | {"value": " 41.5", "time": str(SECONDS)}, ONE),
    "zone": ({}, PLAIN | {"time": "2026-03-01 13:00:00+01:00"}, ONE),
    **{f"epoch 1e{p}": ({}, PLAIN | {"time": SECONDS * 10**p}, ONE) for p in (0, 3, 6, 9)},
    "day first": ({"date_order": "dmy"}, PLAIN | {"time": "01/03/2026 12:00"}, ONE),
    "pattern": ({"time_format": "%Y%m%d%H"}, PLAIN | {"time": 2026030112}, ONE),
    "array": ({}, [PLAIN, PLAIN | {"series": "web.disk", "value": 7}], TWO),
    "lines": (
        {},
        Record(b'%s\r\n{"value": 7}\n' % json.dumps(PLAIN).encode(), b"web.disk", SECONDS * 1000),
        TWO,
    ),
    "after a schema's id": ({}, Record(b"\0\0\0\0[" + json.dumps(PLAIN).encode()), ONE),
    "nested": (
        {"series": ["tags.host", "tags.k8s.metric"], "time": "at", "value": "data.0.v"},
        {"tags": {"host": "web", "k8s.metric": "cpu"}, "at": ISO, "data": [{"v": 41.5}]},
        ONE,
    ),
    "several values": (
        {"series": "host", "value": ["cpu", "disk", "absent"]},
        {"host": "web", "time": ISO, "cpu": 41.5, "disk": 7},
        TWO,
    ),
    "every number": (
        {"prefix": "web.", "value": "*"},
        {"time": SECONDS, "cpu": 41.5, "disk": 7, "unit": "%"},
        TWO,
    ),
    "envelope": (
        {"records": "rows", "series": ["host", "name"]},
        {
            "host": "web",
            "time": ISO,
            "rows": [{"name": "cpu", "value": 41.5}, {"name": "disk", "value": 7}],
        },
        TWO,
    ),
    "number": ({"format": "number"}, Record(b"41.5\n", b"web.cpu", SECONDS * 1000), ONE),
    "influx": ({"format": "influx"}, Record(b"# a comment\n" + LINE + b"\n"), TAGGED),
    "influx mapped": (
        {"format": "influx", "series": "name", "value": "fields.cpu"},
        Record(LINE),
        ONE,
    ),
    "telegraf": ({"format": "telegraf"}, METRIC, TAGGED),
    "telegraf batch": ({"format": "telegraf"}, {"metrics": [METRIC]}, TAGGED),
}


def record(message):
    return message if isinstance(message, Record) else Record(json.dumps(message).encode())


def decoder(form=None, topic="feed", **keys):
    return Decoder(load_settings(None, {"messages": form, **keys}), topic)


@pytest.mark.parametrize("name", FORMS)
def test_a_form_gives_what_the_default_messages_give(name):
    form, message, expected = FORMS[name]
    clean = [record({"series": s, "time": ISO, "value": value}) for s, _, value in expected]
    batch, rejections = decoder(form).decode([record(message)])
    assert rejections == []
    assert rows_of(batch) == rows_of(decoder().decode(clean)[0]) == expected


def test_each_topic_has_its_own_format():
    form = {"topics": [{"match": "telegraf.*", "format": "influx"}]}
    assert rows_of(decoder(form, "telegraf.web").decode([Record(LINE)])[0]) == TAGGED
    assert rows_of(decoder(form, "other").decode([record(PLAIN)])[0]) == ONE


def test_null_is_a_missing_row():
    batch, rejections = decoder().decode([record(PLAIN | {"value": None})])
    assert (len(batch), rejections, np.isfinite(batch.values[0])) == (1, [], False)


def test_the_regressors_of_every_rule_are_read():
    rules = [{"match": "db.*", "model": {"regressors": ["queue"]}}]
    messages = [PLAIN | {"x": {"load": 0.5}}, PLAIN | {"load": "2", "x": {"queue": 3}}]
    batch, _ = decoder(model={"regressors": "load"}, rules=rules).decode([*map(record, messages)])
    np.testing.assert_array_equal(batch.regressors["load"], [0.5, 2])
    np.testing.assert_array_equal(batch.regressors["queue"], [np.nan, 3])


@pytest.mark.parametrize(
    ("message", "reason", "detail"),
    [
        (Record(None), "empty", "no content"),
        ([], "empty", "no observations"),
        (Record(b'{"value": 1'), "malformed", "not JSON"),
        (Record(b'{"value": 1, "series": "\\ud800"}'), "malformed", "not JSON"),
        (41.5, "malformed", "expected an object"),
        (PLAIN | {"pad": "x" * 2**20}, "too_large", "max_message_bytes (1048576)"),
        (PLAIN | {"pad": json.loads("[" * 16 + "]" * 16)}, "too_deep", "limit of 16"),
        (Record(b"[" * 500_000), "too_deep", "limit of 16"),
        ({"value": 1}, "no_series", "no key"),
        (Record(b'{"value": 1}', b"\xff"), "bad_series", "not UTF-8"),
        (PLAIN | {"series": ["a"]}, "bad_series", "an array"),
        (PLAIN | {"series": "x" * 513}, "name_too_long", "max_name_length (512)"),
        ({"series": "a", "v": 1}, "no_value", "no number at value"),
        (PLAIN | {"value": "1,5"}, "bad_value", "'1,5'"),
        (PLAIN | {"value": math.nan}, "bad_value", "nan"),
        (PLAIN | {"value": "Infinity"}, "bad_value", "Infinity"),
        (Record(b'{"series": "a", "value": 1e999}'), "bad_value", "inf"),
        (PLAIN | {"value": True}, "bad_value", "True"),
        (PLAIN | {"time": "01/02/2026"}, "bad_time", "01/02/2026"),
        (PLAIN | {"time": 1e300}, "bad_time", "1e+300"),
    ],
)
def test_a_bad_message_is_rejected_alone_and_by_reason(message, reason, detail):
    subject = decoder()
    batch, (rejection,) = subject.decode([record(PLAIN)] * 70 + [record(message), record(PLAIN)])
    assert (rejection.position, rejection.reason) == (70, reason)
    assert detail in rejection.detail
    assert rows_of(batch) == ONE * 71
    assert list(subject.positions) == [*range(70), 71]


def test_a_long_path_over_many_fields_is_refused_once():
    message = {"k" * 600: dict.fromkeys("abc", 1)}
    (rejection,) = decoder({"value": "*"}).decode([record(message)])[1]
    assert "a path is over the limit of 512" in rejection.detail


def test_brackets_in_a_string_are_not_nesting():
    assert rows_of(decoder().decode([record(PLAIN | {"note": '\\"[' * 99})])[0]) == ONE


def test_a_bad_part_does_not_take_the_rest_of_its_message():
    batch, rejections = decoder({"format": "influx"}).decode([Record(b"oops\nagain\n" + LINE)])
    assert rows_of(batch) == TAGGED
    assert [each.reason for each in rejections] == ["malformed"]


FIELDS = st.sampled_from(
    [
        None,
        "",
        "a",
        ISO,
        ISO[:-1],
        "7",
        5,
        -5,
        SECONDS,
        TIME // 1000,
        10**30,
        0.5,
        True,
        [],
        {"a": 1},
    ]
)
DOCUMENTS = st.fixed_dictionaries(
    {},
    optional=dict.fromkeys([*PLAIN, "x", "a", *METRIC, "metrics", "rows", "host", "cpu"], FIELDS),
)
LIKELY = st.fixed_dictionaries({"series": st.just("a"), "value": st.floats(), "time": FIELDS})
PAYLOADS = st.one_of(
    st.binary(),
    st.one_of(DOCUMENTS, LIKELY).map(lambda document: json.dumps(document).encode()),
    damaged([record(message).value for _, message, _ in FORMS.values()]),
)
RECORDS = st.builds(Record, PAYLOADS, st.sampled_from([None, b"k", b"\xff"]), st.just(0))
DECODERS = [decoder(form) for form, _, _ in FORMS.values()]


@settings(max_examples=300)
@given(st.lists(RECORDS, max_size=3))
def test_any_bytes_give_rows_or_a_rejection(records):
    for subject in DECODERS:
        batch, rejections = subject.decode(records)
        assert len(batch.series) == len(batch.times) == len(batch.spellings) == len(batch)
        assert {each.reason for each in rejections} <= set(REASONS)
        accounted = {each.position for each in rejections} | set(subject.positions)
        assert accounted == set(range(len(records)))


FAST = decoder(model={"regressors": "a"})
GENERAL = decoder({"value": "value"}, model={"regressors": "a"})


@settings(max_examples=300)
@given(st.lists(RECORDS | LIKELY.map(record), max_size=3))
def test_the_fast_way_gives_what_the_general_way_gives(records):
    (fast, refused), (general, expected) = FAST.decode(records), GENERAL.decode(records)
    assert refused == expected
    assert fast.spellings == general.spellings
    np.testing.assert_equal(rows_of(fast), rows_of(general))
    np.testing.assert_equal(fast.regressors, general.regressors)
