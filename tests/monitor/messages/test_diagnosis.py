import json

import pytest

from monitor.config.loading import load_settings
from monitor.messages.decoder import Decoder
from monitor.messages.diagnosis import diagnose
from tests.support.feeds import Record, rows_of

SECONDS = 1_772_366_400


def records(message, key=None):
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    return [Record(payload, key, SECONDS * 1000 if isinstance(message, bytes) else 0)] * 5


@pytest.mark.parametrize(
    ("sample", "names"),
    [
        (records({"host": "a", "ts": SECONDS * 1000, "cpu": 1.5, "unit": "%"}), ["a"]),
        (records({"sensor": {"id": 7}, "at": "2026-03-01T12:00:00Z", "t": "1.5"}), ["7"]),
        (records({"device": "d", "time": SECONDS, "u": 1.5, "v": 1.5}), ["d.u", "d.v"]),
        (records({"timestamp": SECONDS, "latency": 1.5}), ["latency"]),
        (records({"ts": SECONDS, "rows": [{"name": "a", "reading": 1.5}]}), ["a"]),
        (records({"name": "m", "tags": {}, "fields": {"f": 1.5}, "timestamp": SECONDS}), ["m.f"]),
        (records({"name": "up", "instance": "a", "ts": SECONDS, "value": "1.5"}), ["up.a"]),
        (records(b"m,host=a f=1.5"), ["m.f,host=a"]),
        (records(b"1.5", b"key"), ["key"]),
    ],
)
def test_the_suggested_config_reads_the_messages(tmp_path, sample, names):
    advice = diagnose(load_settings(), "feed", sample)
    (tmp_path / "advice.toml").write_text(advice[advice.index("[messages]") :])
    batch, rejections = Decoder(load_settings(tmp_path / "advice.toml"), "feed").decode(sample[:1])
    assert rejections == []
    assert rows_of(batch) == [(name, SECONDS * 10**6, 1.5) for name in names]


def test_it_gives_the_cause_and_the_fields_as_text():
    advice = diagnose(load_settings(), "feed", records({"host\x1b[2J": "a\nb", "cpu": 1.5}))
    assert "topic feed do not fit the mapping: no number at value" in advice
    assert r"Fields seen: 'host\x1b[2J' = 'a\nb', 'cpu' = 1.5" in advice
    assert "\x1b" not in advice


@pytest.mark.parametrize(
    ("topic", "message", "advice"),
    [
        ("feed", {"series": "a", "time": "week 9", "value": 1}, "time_format"),
        ("feed", {"series": "a", "value": "1,5"}, "a plain number"),
        (None, b"2026-03-01,1.5", "breakline replay"),
    ],
)
def test_where_no_mapping_would_help_the_advice_follows_the_cause(topic, message, advice):
    assert advice in diagnose(load_settings(), topic, records(message)).splitlines()[-1]


def test_binary_messages_get_a_hint():
    assert 'format = "avro"' in diagnose(load_settings(), "feed", records(b"\0\0\0\0\1\2a"))
    assert "Set format" in diagnose(load_settings(), "feed", records(b"\xff\xfe\x01"))


@pytest.mark.parametrize("frame", [b"", b"\0\0\0\0\7\0"])
def test_protobuf_is_not_taken_for_avro(frame):
    advice = diagnose(load_settings(), "feed", records(frame + b"\x08\x96\x01\x12\x01a"))
    assert "look like Protobuf" in advice
    assert "avro" not in advice
